// The host's side of chaos mode: an ordinary runtime for each seed, from the stress build.

import { bufferWords, WORD_BYTES } from "../mem/layout.ts";
import { reserve } from "../runtime/host/reservation.ts";
import { Threads } from "../runtime/host/threads.ts";
import { Board, Run } from "./board.ts";
import { executionOf } from "./execution.ts";
import { type Execution, type Outcome, type Plan, RESERVE_BYTES, type Report, type Runner } from "./plan.ts";

/** A program may wait for I/O here, so livelock shows in real time. */
const TIME_LIMIT_MS = 60_000;

export class ChaosRunner implements Runner {
  private readonly board = new Board();
  private readonly shadow = new SharedArrayBuffer(bufferWords(RESERVE_BYTES) * WORD_BYTES);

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
    const reports: Report[] = [];
    const threads = new Threads(
      { ...plan, reserve: RESERVE_BYTES },
      [],
      (message) => {
        if (message.kind !== "end") reports.push(message as unknown as Report);
        else finish((message as { outcome?: Outcome }).outcome ?? failure(message.report));
      },
      {
        entry: "stress-thread.js",
        task: { mode: "chaos", board: board.buffer, shadow: this.shadow, raceMemory: reserve(RESERVE_BYTES) },
      },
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
    return executionOf(outcome, reports, { steps: board.words[Run.steps], hash: 0, chances: 0, isSpent: false });
  }

  async close(): Promise<void> {}
}
