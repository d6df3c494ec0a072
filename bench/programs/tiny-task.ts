/** The most tasks that are started and not yet finished, on every side. */
export const IN_FLIGHT = 64;

export function increment(n: number): number {
  return n + 1;
}
