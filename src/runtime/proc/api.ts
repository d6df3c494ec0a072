// What `gort` exports inside a program.

import { now } from "../../mem/clock.ts";
import { numGoroutine } from "../../sched/running/goroutine.ts";
import { lockThread, procId, threadLocal, unlockThread } from "../../sched/running/operations.ts";
import { go } from "../../sched/running/spawn.ts";
import { builtin } from "../../values/code.ts";
import "../../values/data/array.ts";
import "../../values/data/collections.ts";
import { share } from "../../values/data/share.ts";
import { snapshot } from "../../values/data/snapshot.ts";
import { keepAlive, retain } from "../../values/local-roots.ts";

for (const fn of [
  go,
  now,
  lockThread,
  unlockThread,
  procId,
  numGoroutine,
  threadLocal,
  keepAlive,
  retain,
  share,
  snapshot,
])
  builtin(fn);

export { setFinalizer } from "../../gc/finalizers.ts";
export { backgroundYield } from "../../sched/background/background-yield.ts";
export { gosched, sleep } from "../../sched/running/operations.ts";
export { AtomicInt } from "../../sync/atomics/atomic-int.ts";
export { AtomicInt53 } from "../../sync/atomics/atomic-int53.ts";
export { AtomicRef } from "../../sync/atomics/atomic-ref.ts";
export type { RecvChan, SendCase, SendChan } from "../../sync/channels/chan.ts";
export { Chan } from "../../sync/channels/chan.ts";
export type { Cases, Selected } from "../../sync/channels/select.ts";
export { select, trySelect } from "../../sync/channels/select.ts";
export { after, Ticker, Timer } from "../../sync/channels/time.ts";
export { type AfterFunc, afterFunc } from "../../sync/contexts/after-func.ts";
export type { ContextOptions } from "../../sync/contexts/context.ts";
export { Context } from "../../sync/contexts/context.ts";
export { ErrGroup, type GroupOptions } from "../../sync/groups/err-group.ts";
export { parallelMap } from "../../sync/groups/parallel-map.ts";
export type { Task } from "../../sync/groups/task.ts";
export { spawn } from "../../sync/groups/task.ts";
export { WaitGroup } from "../../sync/groups/wait-group.ts";
export { Barrier } from "../../sync/locks/barrier.ts";
export { Cond } from "../../sync/locks/cond.ts";
export { Mutex } from "../../sync/locks/mutex.ts";
export { Once } from "../../sync/locks/once.ts";
export { RWMutex } from "../../sync/locks/rw-mutex.ts";
export { Semaphore } from "../../sync/locks/semaphore.ts";
export { Pool } from "../../sync/pool.ts";
export { Shared } from "../../values/containers/shared.ts";
export { SharedMap } from "../../values/containers/shared-map.ts";
export { Slice } from "../../values/containers/slice.ts";
export { ClosedChanError } from "../../values/copy/error-classes.ts";
export { maxProcs } from "./procs.ts";
export { go, keepAlive, lockThread, now, numGoroutine, procId, retain, share, snapshot, threadLocal, unlockThread };
