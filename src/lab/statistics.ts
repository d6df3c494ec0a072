/** The nearest-rank quantiles, or NaNs for no values. */
export function quantiles(values: readonly number[], qs: readonly number[]): number[] {
  const sorted = Float64Array.from(values).sort();
  return qs.map((q) => sorted[Math.max(0, Math.ceil(q * sorted.length) - 1)] ?? Number.NaN);
}

export function quantile(values: readonly number[], q: number): number {
  return quantiles(values, [q])[0];
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** Jain's index: 1 if all shares are equal, and 1/n if one of n has everything. */
export function fairness(shares: readonly number[]): number {
  const squares = sum(shares.map((share) => share * share));
  return squares === 0 ? 0 : sum(shares) ** 2 / (shares.length * squares);
}

/** Arrival times of a Poisson process from 0 up to `untilMs`. The same seed gives the same times. */
export function poissonArrivals(perMs: (timeMs: number) => number, untilMs: number, seed: number): Float64Array {
  const times: number[] = [];
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  for (let time = 0; ; times.push(time)) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    time -= Math.log((state >>> 0) / 2 ** 32) / perMs(time);
    if (time >= untilMs) return Float64Array.from(times);
  }
}
