import { Chan, go, numGoroutine, WaitGroup } from "gort";

const never = new Chan<never>();

async function park(started: WaitGroup): Promise<void> {
  started.done();
  await never.recv();
}

/** Leaves the goroutines parked, so that the process's growth is theirs. Returns how many more there are. */
export async function run(goroutines: number): Promise<number> {
  const before = numGoroutine();
  const started = new WaitGroup();
  started.add(goroutines);
  for (let i = 0; i < goroutines; i++) go(park, started);
  await started.wait();
  return numGoroutine() - before;
}
