import { inspect } from "node:util";

const MAX_INT32 = 2 ** 31 - 1;

export function checkInteger(what: string, n: number, least = -MAX_INT32 - 1): number {
  if (typeof n === "number" && (n | 0) === n && n >= least) return n;
  throw new RangeError(`${what} must be a whole number from ${least} to ${MAX_INT32}, not ${inspect(n)}`);
}
