/** A subclass of this adds its private fields to any object, where the program cannot see them. */
export class Stamp {
  constructor(object: object) {
    // biome-ignore lint/correctness/noConstructorReturn: that is how the fields get there
    return object;
  }
}
