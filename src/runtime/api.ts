// What `gort` exports inside a program.

import { now } from "../mem/clock.ts";
import { numGoroutine } from "../sched/goroutine.ts";
import { lockThread, procId, threadLocal, unlockThread } from "../sched/operations.ts";
import { go } from "../sched/spawn.ts";
import { builtin } from "../values/code.ts";
import "../values/data/array.ts";
import "../values/data/collections.ts";
import { share } from "../values/data/share.ts";
import { snapshot } from "../values/data/snapshot.ts";
import { keepAlive, retain } from "../values/local-roots.ts";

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

export { setFinalizer } from "../gc/finalizers.ts";
export { backgroundYield } from "../sched/background-yield.ts";
export { gosched, sleep } from "../sched/operations.ts";
export { AtomicInt } from "../sync/atomic-int.ts";
export { Barrier } from "../sync/barrier.ts";
export { Chan } from "../sync/chan.ts";
export { Cond } from "../sync/cond.ts";
export { Context } from "../sync/context.ts";
export { Mutex } from "../sync/mutex.ts";
export { Once } from "../sync/once.ts";
export { Pool } from "../sync/pool.ts";
export { RWMutex } from "../sync/rw-mutex.ts";
export { select, trySelect } from "../sync/select.ts";
export { Semaphore } from "../sync/semaphore.ts";
export { spawn } from "../sync/task.ts";
export { after, Ticker, Timer } from "../sync/time.ts";
export { WaitGroup } from "../sync/wait-group.ts";
export { ClosedChanError } from "../values/copy/error-classes.ts";
export { Shared } from "../values/shared.ts";
export { SharedMap } from "../values/shared-map.ts";
export { Slice } from "../values/slice.ts";
export { maxProcs } from "./procs.ts";
export { go, keepAlive, lockThread, now, numGoroutine, procId, retain, share, snapshot, threadLocal, unlockThread };
