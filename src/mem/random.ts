const generator = new Int32Array([(Math.random() * 2 ** 31) | 1]);

/** A uniform integer below `bound`, from this thread's xorshift generator. */
export function randomBelow(bound: number): number {
  let x = generator[0];
  x ^= x << 13;
  x ^= x >>> 17;
  x ^= x << 5;
  generator[0] = x;
  return ((Math.imul(x, 0x2c1b3c6d) >>> 0) * 2 ** -32 * bound) | 0;
}
