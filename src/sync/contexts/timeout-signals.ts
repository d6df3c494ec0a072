// The timer behind `AbortSignal.timeout` does not keep its thread's event loop open. A goroutine that waits for such a
// signal elsewhere, as on a context's channel, would count as deadlocked, and a busy thread would not look at the timer.

const ENDLESS_MS = 2 ** 31 - 1;
const { setInterval, clearInterval } = globalThis;
const timed = new WeakSet<AbortSignal>();
const lastingSources = new WeakMap<AbortSignal, AbortSignal[]>();

export function followTimeoutSignals(): void {
  const native = { timeout: AbortSignal.timeout, any: AbortSignal.any };
  Object.assign(AbortSignal, {
    timeout(ms: number): AbortSignal {
      const signal = Reflect.apply(native.timeout, AbortSignal, [ms]);
      timed.add(signal);
      return signal;
    },
    any(sources: AbortSignal[]): AbortSignal {
      const signal = Reflect.apply(native.any, AbortSignal, [sources]);
      const source = Array.isArray(sources) ? sources.find((each) => timed.has(each)) : undefined;
      if (source === undefined) return signal;
      timed.add(signal);
      // Node holds the sources only weakly, and a timeout that is collected never comes.
      lastingSources.set(signal, [...sources]);
      return signal;
    },
  });
}

/** If `signal` is sure to abort in time, the event loop has work until the result is called. */
export function awaitTimeout(signal: AbortSignal): () => void {
  const anchor = timed.has(signal) ? setInterval(() => signal, ENDLESS_MS) : undefined;
  return () => clearInterval(anchor);
}
