import { setup } from "./memory.ts";

const [originSeconds, originNanos] = setup.origin;
const { hrtime } = process;

/** Fractional milliseconds since the runtime started, on one monotonic clock for all threads. */
export function now(): number {
  const time = hrtime();
  return (time[0] - originSeconds) * 1e3 + (time[1] - originNanos) * 1e-6;
}
