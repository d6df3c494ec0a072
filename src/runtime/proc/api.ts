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
export { type AfterFunc, afterFunc } from "../../sync/after-func.ts";
export { AtomicInt } from "../../sync/atomic-int.ts";
export { AtomicInt53 } from "../../sync/atomic-int53.ts";
export { AtomicRef } from "../../sync/atomic-ref.ts";
export { Barrier } from "../../sync/barrier.ts";
export type { RecvChan, SendCase, SendChan } from "../../sync/chan.ts";
export { Chan } from "../../sync/chan.ts";
export { Cond } from "../../sync/cond.ts";
export type { ContextOptions } from "../../sync/context.ts";
export { Context } from "../../sync/context.ts";
export { ErrGroup, type GroupOptions } from "../../sync/err-group.ts";
export { Mutex } from "../../sync/mutex.ts";
export { Once } from "../../sync/once.ts";
export { parallelMap } from "../../sync/parallel-map.ts";
export { Pool } from "../../sync/pool.ts";
export { RWMutex } from "../../sync/rw-mutex.ts";
export type { Cases, Selected } from "../../sync/select.ts";
export { select, trySelect } from "../../sync/select.ts";
export { Semaphore } from "../../sync/semaphore.ts";
export type { Task } from "../../sync/task.ts";
export { spawn } from "../../sync/task.ts";
export { after, Ticker, Timer } from "../../sync/time.ts";
export { WaitGroup } from "../../sync/wait-group.ts";
export { ClosedChanError } from "../../values/copy/error-classes.ts";
export { Shared } from "../../values/shared.ts";
export { SharedMap } from "../../values/shared-map.ts";
export { Slice } from "../../values/slice.ts";
export { maxProcs } from "./procs.ts";
export { go, keepAlive, lockThread, now, numGoroutine, procId, retain, share, snapshot, threadLocal, unlockThread };
