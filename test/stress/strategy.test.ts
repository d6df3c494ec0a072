import { expect, test } from "vitest";
import { BLOCKED, Board, READY, Run, Seat, seatAt } from "../../src/stress/board.ts";
import { OP } from "../../src/stress/thread/probe.ts";
import { Strategy } from "../../src/stress/thread/strategy.ts";

const board = new Board();
/** A random walk has no bound. */
const PRIORITY_SEEDS = [...Array(16).keys()].filter((seed) => new Strategy(board, seed).usesPriorities);

/** Each thread takes `burst` steps and then sleeps for 60, late in an execution. Returns the longest time without a turn. */
function longestWait(seed: number, threads: number, burst: number) {
  const [first, last] = [5_000_000, 5_060_000];
  const { words } = board;
  board.clear();
  Object.assign(words, { [Run.seats]: threads, [Run.loaded]: 1, [Run.random]: seed, [Run.steps]: first });
  const pollers = Array.from({ length: threads }, (_, i) => ({
    seat: seatAt(i),
    taken: 0,
    wakesAt: first,
    ranAt: first,
  }));
  const strategy = new Strategy(board, seed);
  let [running, longest] = [undefined, 0];
  for (let step = first; step < last; step++) {
    words[Run.steps] = step;
    for (const { seat, wakesAt, ranAt } of pollers) {
      longest = Math.max(longest, step - ranAt);
      if (wakesAt !== step) continue;
      words[seat + Seat.state] = READY;
      words[Run.changed] = 1;
    }
    const next = running === undefined ? strategy.pick() : strategy.choose(running.seat, OP.peek, 0);
    running = pollers.find(({ seat }) => seat === next);
    if (running === undefined) continue;
    running.ranAt = step;
    if (++running.taken % burst !== 0) continue;
    words[running.seat + Seat.state] = BLOCKED;
    running.wakesAt = step + 60;
    running = undefined;
  }
  return longest;
}

test.each([9, 17, 65])("threads that poll with short sleeps starve none of %i", (threads) => {
  const waits = PRIORITY_SEEDS.map((seed) => longestWait(seed, threads, 50));
  expect(Math.max(...waits)).toBeLessThan(20_000);
  // A race still needs one thread to stand while the others go far.
  expect(Math.max(...waits)).toBeGreaterThan(5000);
});

test("so many spinning threads that each is passed over for long go round in order", () => {
  const waits = PRIORITY_SEEDS.map((seed) => longestWait(seed, 65, Infinity));
  expect(Math.max(...waits)).toBeLessThan(30_000);
});
