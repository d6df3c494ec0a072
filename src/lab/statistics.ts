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

export function mean(values: readonly number[]): number {
  return sum(values) / values.length;
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(mean(values.map(Math.log)));
}

const LEAST_SAMPLES = 10;

/** A percentile rests on the samples beyond it. */
export function supportsQuantile(count: number, q: number): boolean {
  return count * Math.min(q, 1 - q) > LEAST_SAMPLES - 1e-6;
}

/** Jain's index: 1 if all shares are equal, and 1/n if one of n has everything. */
export function fairness(shares: readonly number[]): number {
  const squares = sum(shares.map((share) => share * share));
  return squares === 0 ? 0 : sum(shares) ** 2 / (shares.length * squares);
}

/** Numbers between 0 and 1, never either. The same seed gives the same ones. */
export function seededRandom(seed: number): () => number {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

export function shuffled<T>(items: readonly T[], random: () => number = Math.random): T[] {
  return items
    .map((item) => ({ item, key: random() }))
    .sort((a, b) => a.key - b.key)
    .map(({ item }) => item);
}

/** Arrival times of a Poisson process from 0 up to `untilMs`. The same seed gives the same times. */
export function poissonArrivals(perMs: (timeMs: number) => number, untilMs: number, seed: number): Float64Array {
  const times: number[] = [];
  const random = seededRandom(seed);
  for (let time = 0; ; times.push(time)) {
    time -= Math.log(random()) / perMs(time);
    if (time >= untilMs) return Float64Array.from(times);
  }
}

/** The chance that Student's t, with a whole number of degrees of freedom, is within ±`t`. */
function chanceWithin(t: number, degrees: number): number {
  const angle = Math.atan(t / Math.sqrt(degrees));
  const isOdd = degrees % 2 === 1;
  let series = 0;
  for (let power = Number(isOdd), term = Math.cos(angle) ** power; power <= degrees - 2; power += 2) {
    series += term;
    term *= (Math.cos(angle) ** 2 * (power + 1)) / (power + 2);
  }
  return isOdd ? (2 / Math.PI) * (angle + Math.sin(angle) * series) : Math.sin(angle) * series;
}

/** The t that chance alone exceeds, in either direction, with the probability `risk`. */
export function criticalT(risk: number, degrees: number): number {
  const whole = Math.min(Math.max(1, Math.floor(degrees)), 200);
  let [low, high] = [0, 2 ** 30];
  for (let i = 0; i < 60; i++) {
    const middle = (low + high) / 2;
    if (chanceWithin(middle, whole) < 1 - risk) low = middle;
    else high = middle;
  }
  return high;
}
