// The faults that `npm run mutants` plants. Each replaces a piece of text that occurs once in its file.

export interface Edit {
  file: string;
  /** White space is ignored. */
  from: string;
  to: string;
}

export interface Fault extends Edit {
  name: string;
  /** For a fault that a second piece of code would hide. */
  also?: Edit;
  scenario: string;
}

export function editsOf(fault: Fault): Edit[] {
  return fault.also === undefined ? [fault] : [fault, fault.also];
}

export const FAULTS: Fault[] = [
  {
    name: "a thread that sleeps on a released lock never looks again",
    file: "mem/lock.ts",
    from: "wait(address, HAS_SLEEPERS, ms);",
    to: "wait(address, HAS_SLEEPERS);",
    scenario: "select",
  },
  {
    name: "a select does not look again after it has set its timeout",
    file: "sync/select.ts",
    from: "const chosen = poll() ?? waitForAny();",
    to: "lockAll(); const chosen = waitForAny();",
    scenario: "select",
  },
  {
    name: "a slice's old store keeps its window",
    file: "values/slice.ts",
    from: "showLength(kind, store, 0);",
    to: "",
    scenario: "slices",
  },
  {
    name: "two threads give their shapes one number",
    file: "values/packed/shapes.ts",
    from: "const number = fetchAdd(TAKEN, units) + 1;",
    to: "const number = peek(TAKEN) + 1; fetchAdd(TAKEN, units);",
    scenario: "copies",
  },
  {
    name: "a variable says that it has a float before it does",
    file: "values/cell.ts",
    from: "setFloat(shared.$address, SharedCell.number, n); storeWord(slot, UNBOXED);",
    to: 'storeWord(slot, UNBOXED); slotIn(shared, "write"); setFloat(shared.$address, SharedCell.number, n);',
    scenario: "copies",
  },
  {
    name: "a reader of a shared array does not look again where its items start",
    file: "values/data/list.ts",
    from: "if (startIn(store) === start) return word;",
    to: "return word;",
    scenario: "shared-data",
  },
  {
    name: "a shared array is read before its lock is taken",
    file: "values/data/list.ts",
    from: "lock(at(list, List.lock)); return storeOf(list);",
    to: "const store = storeOf(list); lock(at(list, List.lock)); return store;",
    scenario: "shared-data",
  },
  {
    name: "an entry of a table is linked before it has its value",
    file: "values/table.ts",
    from: "overwrite(entryAt(store, number), word); chain(store, number, hash, getFloat(table, Table.appended));",
    to: "chain(store, number, hash, getFloat(table, Table.appended)); overwrite(entryAt(store, number), word);",
    scenario: "shared-data",
  },
  {
    name: "a field is written in a table's old store",
    file: "values/table.ts",
    from: "entry > store && entry < store + 2 + lengthOf(store) && ",
    to: "",
    scenario: "shared-data",
  },
  {
    name: "an update of a SharedMap does not compare the value",
    file: "values/shared-map.ts",
    from: "valueIn(entry) === expected",
    to: "true",
    scenario: "shared-data",
  },
  {
    name: "the keeper of buffers empties the ports before it reads what is wanted",
    file: "gc/buffer-keeper.ts",
    from: "waiting.forEach(answer);",
    to: "procs.filter((proc) => load(item(keeper.waits, proc)) !== 0).forEach(answer);",
    scenario: "buffers",
  },
  {
    name: "a thread follows a signal without its lock",
    file: "sync/abort-signal.ts",
    from: "lock(at(signal, Signal.lock)); if (get(signal, Signal.aborted) === 0) write(followersWord(signal, self), read(followersWord(signal, self)) | (1 << self)); unlock(at(signal, Signal.lock));",
    to: "const followers = read(followersWord(signal, self)); store(followersWord(signal, self), followers | (1 << self));",
    scenario: "buffers",
  },
  {
    name: "no locked recheck of bgq",
    file: "sched/idle.ts",
    from: " || (parked && mayResume())",
    to: "",
    scenario: "bgq",
  },
  {
    name: "no recheck after a spinning P gives up",
    file: "sched/idle.ts",
    from: "responsible ? hasSharedWork() : hasMail()",
    to: "hasMail()",
    scenario: "idle-wake",
  },
  {
    name: "a spinning P that finds work wakes no other",
    file: "sched/search.ts",
    from: "if (load(sched.npidle) !== 0 && (hasSharedWork() || hasBackgroundForIdleP() || upper.collector.hasIdleWork())) wakeP();",
    to: "",
    scenario: "idle-wake",
  },
  {
    name: "lost wake-up: a P that stops spinning does not hand on the collector's work",
    file: "sched/search.ts",
    from: " || upper.collector.hasIdleWork()))",
    to: "))",
    also: { file: "sched/schedule.ts", from: "if (!wasRetired) wakeP();", to: "" },
    scenario: "hand-on",
  },
  {
    name: "lost wake-up: a spinning P that gives up does not look at bgq again",
    file: "sched/idle.ts",
    from: "if (wasSpinning && hasBackgroundForIdleP()) return cancel(wasSpinning);",
    to: "",
    scenario: "hand-on",
  },
  {
    name: "lost wake-up: a spinning P that does not go idle after all drops the search",
    file: "sched/idle.ts",
    from: "& ~REQUEST.forced) !== 0) return cancel(wasSpinning);",
    to: "& ~REQUEST.forced) !== 0) return cancel(false);",
    scenario: "hand-on",
  },
  {
    name: "no recheck of the inbox",
    file: "sched/idle.ts",
    from: "load(at(proc, P.inbox)) !== NONE || ",
    to: "",
    scenario: "idle-wake",
  },
  {
    name: "maxProcs does not wait for the Ps that it takes away",
    file: "runtime/procs.ts",
    from: "if (count < previous) await onEveryThread(retire, count, previous);",
    to: "",
    scenario: "maxprocs",
  },
  {
    name: "a one-pass emptiness test that misses runnext",
    file: "sched/ring.ts",
    from: "if (tail === load(at(p, P.tail))) return head",
    to: "return head",
    scenario: "steal",
  },
  {
    name: "a thief that does not compare the head",
    file: "sched/ring.ts",
    from: "if (cas(at(p, P.head), head, (head + count) | 0)) return count;",
    to: "store(at(p, P.head), (head + count) | 0); return count;",
    scenario: "steal",
  },
  {
    name: "queue hooks that do not look again",
    file: "sched/policy.ts",
    from: "store(word, said === SAID.empty ? SAID.nonEmpty : SAID.empty);",
    to: "return store(word, said === SAID.empty ? SAID.nonEmpty : SAID.empty);",
    scenario: "nonempty-count",
  },
  {
    name: "a lazy count that does not look again after clearing a mark",
    file: "sched/counting-policies.ts",
    from: "if (!sched.isRunqEmpty(p)) mark(counters, p);",
    to: "",
    scenario: "lazy-count",
  },
  {
    name: "a bit mask that does not look again after clearing a bit",
    file: "sched/counting-policies.ts",
    from: "if (refilled !== 0) nonEmptyMask.or(refilled);",
    to: "",
    scenario: "bit-mask",
  },
  {
    name: "a full ring that spills without telling the policy",
    file: "sched/run-queue.ts",
    from: "if (active.hearsTakes) reportTake(count + 1, false);",
    to: "",
    scenario: "sharded-count",
  },
  {
    name: "a lock's holder looks for waiters before it counts itself as parked",
    file: "sched/background-queue.ts",
    from: "countParkedHolder(g, 1); const mayPark = !holdsWantedLock(g);",
    to: "const mayPark = !holdsWantedLock(g); countParkedHolder(g, 1);",
    scenario: "inversion",
  },
  {
    name: "a lock's waiter overlooks pinned holders",
    file: "sched/background-queue.ts",
    from: "for (let i = 0; i < threadCount(); i++) takeMatching(at(procAt(i), P.backgroundHead), isHolder, holders);",
    to: "",
    scenario: "inversion",
  },
  {
    name: "an overdue goroutine takes the place of a held one, which is lost",
    file: "sched/schedule.ts",
    from: "releaseHeld(); prepareToRun(",
    to: "prepareToRun(",
    scenario: "inversion",
  },
  {
    name: "a thread goes on with a new policy before the others have told it of their queues",
    file: "sched/policy-change.ts",
    from: "return meet(3);",
    to: "return true;",
    scenario: "policy-change",
  },
  {
    name: "a change of policy waits for a thread that waits for it",
    file: "sched/policy-change.ts",
    from: "meet(1, () => isWorldStopping() || now() > deadline)",
    to: "meet(1)",
    scenario: "policy-change",
  },
  {
    name: "a slice that grows by copying single bytes",
    file: "values/slice.ts",
    from: "copyWords(larger + ITEMS, store + ITEMS, Math.ceil((length * kind.itemBytes) / 4));",
    to:
      "for (let i = 4 * ITEMS; i < 4 * ITEMS + length * kind.itemBytes; i++) {" +
      'observe("index", store); bytes[4 * larger + i] = bytes[4 * store + i]; }',
    scenario: "slices",
  },
  {
    name: "a woken call that runs in the middle of its sibling's turn",
    file: "sched/turns.ts",
    from: "if (family !== undefined && mustWait(family, g)) setAside(family, g); else",
    to: "",
    scenario: "turns",
  },
  {
    name: "a call whose promise settles in the middle of its sibling's turn",
    file: "sched/turns.ts",
    from: "if (family !== undefined && mustWait(family, g)) return void family.settled.push({ g, value, threw });",
    to: "",
    scenario: "turns",
  },
  {
    name: "calls that stay set aside after the turn",
    file: "sched/turns.ts",
    from: "if (family.woken.length === 0) return NONE;",
    to: "return NONE;",
    scenario: "turns",
  },
  {
    name: "a question that counts as answered before it is",
    file: "runtime/process/questions.ts",
    from: "fetchOr(OWN, ANSWERING);",
    to: "fetchOr(OWN, ANSWERING); fetchAnd(OWN, ~bit);",
    scenario: "exit-code",
  },
  {
    name: "a steal after gosched into a queue without room",
    file: "sched/search.ts",
    from: "peekRunqLength(victim) === 0 || ringRoom(proc) < HALF_RING",
    to: "peekRunqLength(victim) === 0",
    scenario: "steal",
  },
  {
    name: "no ABA tag",
    file: "mem/lock-free-stack.ts",
    from: "if (casCounted(head, top, count, load(top as Address))) return top as T;",
    to: "const next = load(top as Address); if (casCounted(head, top, load(item(head, 1)), next)) return top as T;",
    scenario: "mark",
  },
  {
    name: "a barrier that does not shade the old pointer",
    file: "heap/barrier.ts",
    from: "if (isPointer(old)) above.collector.shade(old);",
    to: "",
    scenario: "mark",
  },
  {
    name: "a barrier that does not shade the new pointer",
    file: "heap/barrier.ts",
    from: "if (isPointer(next)) above.collector.shade(next);",
    to: "",
    scenario: "mark",
  },
  {
    name: "sweepers look only in the first shard of a central list",
    file: "heap/central.ts",
    from: "const shards = 32 - Math.clz32(load(item(heap.shards, spanClass)));",
    to: "const shards = 1;",
    scenario: "sweep",
  },
  {
    name: "a span is claimed with no second look under its list's lock",
    file: "heap/central.ts",
    from: "const claimed = get(span, Span.list) === list;",
    to: "const claimed = true;",
    scenario: "reclaim",
  },
  {
    name: "white allocation during marking",
    file: "heap/allocate.ts",
    from: "if (view.black) colour(start, end, slot, sign);",
    to: "",
    scenario: "sweep",
  },
  {
    name: "finishing the mark without the last flush",
    file: "gc/phases.ts",
    from: "if (starts) beginRound(PHASE.flush);",
    to: "if (starts) judgeFlush();",
    scenario: "mark",
  },
  {
    name: "a select that can fire twice",
    file: "sync/waiters.ts",
    from: "cas(at(goroutineOf(waiter), G.selectDone), 0, selectCase)",
    to: "(get(goroutineOf(waiter), G.selectDone) === 0 && (cas(at(goroutineOf(waiter), G.selectDone), 0, selectCase) || true))",
    scenario: "select",
  },
  {
    name: "a select that locks its channels in any order",
    file: "sync/select.ts",
    from: "plan.count = count; sortLockOrder();",
    to: "plan.count = count;",
    scenario: "select",
  },
  {
    name: "a waiting sender that overtakes the buffer",
    file: "sync/channel.ts",
    from: "if (!buffered) return sent;",
    to: "return sent;",
    scenario: "select",
  },
  {
    name: "a timer that fires after it is stopped",
    file: "sync/time.ts",
    from: "get(timer, HeapTimer.generation) === generation",
    to: "true",
    scenario: "timers",
  },
  {
    name: "a scavenger that leaves its pages free during the call",
    file: "heap/scavenge.ts",
    from: "const released = releaseRuns(base, bits, system); lock(heap.lock);",
    to:
      "lock(heap.lock); returnMask(base, bits, bits, 0); summarize(base, base + 1); unlock(heap.lock);" +
      "const released = releaseRuns(base, bits, system); lock(heap.lock);" +
      "bits &= ~read(pageMask(Chunk.used, base)); claimMask(base, bits);",
    scenario: "scavenge",
  },
];
