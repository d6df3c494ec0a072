// The host's side of chaos mode: an ordinary runtime for each seed, from the stress build.

import { HEAP_START, WORD_BYTES } from "../mem/layout.ts";
import { Threads } from "../runtime/host/threads.ts";
import type { Ending } from "../runtime/protocol.ts";
import { Board, Run } from "./board.ts";
import { type Execution, type Outcome, type Plan, RESERVE_BYTES, type Runner } from "./plan.ts";

/** A program may wait for I/O here, so livelock shows in real time. */
const TIME_LIMIT_MS = 60_000;

export class ChaosRunner implements Runner {
  private readonly board = new Board();
  private readonly shadow = new SharedArrayBuffer(HEAP_START * WORD_BYTES + RESERVE_BYTES);

  async run(plan: Plan): Promise<Execution> {
    const { board } = this;
    board.clear();
    board.addText(JSON.stringify(plan));
    board.words[Run.seats] = plan.procs + 1;
    let finish!: (outcome: Outcome) => void;
    const ended = new Promise<Outcome>((resolve) => {
      finish = resolve;
    });
    const failure = (message: string): Outcome => ({ kind: "failed", message, steps: [] });
    const threads = new Threads(
      { ...plan, reserve: RESERVE_BYTES },
      [],
      (message) => finish((message as { outcome?: Outcome }).outcome ?? failure((message as Ending).report)),
      { entry: "stress-thread.js", task: { mode: "chaos", board: board.buffer, shadow: this.shadow } },
    );
    const limit = setTimeout(
      finish,
      TIME_LIMIT_MS,
      failure(`livelock: the program has not ended after ${TIME_LIMIT_MS / 1000} s`),
    );
    const outcome = await ended;
    clearTimeout(limit);
    await threads.stop();
    // Real time cannot be replayed, so there is no trace that a hash could stand for.
    return { outcome, steps: board.words[Run.steps], hash: 0, isSpent: false };
  }

  async close(): Promise<void> {}
}
