/** Lets concurrent loops run one step at a time, in the order in which they ask. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  /** Once a step fails, every later one fails with the same error and does not run. */
  take<T>(step: () => Promise<T>): Promise<T> {
    const result = this.last.then(step);
    this.last = result;
    return result;
  }
}
