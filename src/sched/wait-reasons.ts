// biome-ignore format: a table
export const WAIT_REASONS = [
  "", "chan receive", "chan send", "select", "select (no cases)", "sleep", "sync.WaitGroup.Wait", "sync.Mutex.Lock",
  "sync.RWMutex.Lock", "sync.RWMutex.RLock", "sync.Cond.Wait", "sync.Once.Do", "semacquire", "barrier wait", "task join",
  "background yield", "promise", "garbage collection", "out of memory wait", "sync.ErrGroup.Wait", "sync.ErrGroup.Go",
  "ErrGroup limit",
] as const;

export const WAIT = Object.fromEntries(WAIT_REASONS.map((reason, index) => [reason, index])) as Readonly<
  Record<(typeof WAIT_REASONS)[number], number>
>;
