// Seeded numbers, in integer arithmetic so that they are the same on every machine.

/** Stirs `value` into `hash`. */
export function mix(hash: number, value: number): number {
  let x = Math.imul(hash ^ (hash >>> 16), 0x7feb352d) + value;
  x = Math.imul(x ^ (x >>> 15), 0x846ca68b);
  return x ^ (x >>> 16);
}

/** The generator's state is one word, which threads that take turns can share. */
export class Random {
  constructor(
    private readonly words: Int32Array,
    private readonly index: number,
  ) {}

  /** A generator of its own for each `purpose`. */
  static seeded(seed: number, purpose: number): Random {
    return new Random(Int32Array.of(mix(mix(purpose, seed | 0), Math.floor(seed / 2 ** 32))), 0);
  }

  next(): number {
    this.words[this.index] += 0x9e3779b9;
    return mix(this.words[this.index], 0);
  }

  /** From zero up to one. */
  fraction(): number {
    return (this.next() >>> 0) / 2 ** 32;
  }

  below(bound: number): number {
    return Math.floor(this.fraction() * bound);
  }

  oneIn(odds: number): boolean {
    return this.below(odds) === 0;
  }

  /** From `2 ** least` up to `2 ** most`, with each doubling as likely as any other. */
  ofMagnitude(least: number, most: number): number {
    const base = 1 << (least + this.below(most - least));
    return base + this.below(base);
  }
}
