import { ErrGroup } from "gort";

// Plain, so that it is not preempted half way: the application's goroutines spin until both have started.
function startEach(group, items, fn) {
  for (const item of items) group.go(() => fn(item));
}

export async function fanOut(items, fn) {
  const group = new ErrGroup();
  startEach(group, items, fn);
  await group.wait();
}
