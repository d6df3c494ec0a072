// Each thread has a `process` of its own, which its packages use directly. To speak for all of them, a
// thread sets a bit in the word of each other that is concerned, and blocks until that has cleared it.
// They answer at a safepoint, or while they are blocked here themselves.

import { fetchAnd, fetchOr, load, notify, wait } from "../../../mem/atomics.ts";
import { now } from "../../../mem/clock.ts";
import { control } from "../../../mem/control.ts";
import { self } from "../../../mem/memory.ts";
import { item } from "../../../mem/struct.ts";
import { request } from "../../../sched/idling/wake.ts";
import { procAt, REQUEST } from "../../../sched/layout.ts";
import { threadCount } from "../../../sched/state.ts";

const QUESTION = { exitCode: 1, exit: 2, mainReturned: 4, splitState: 8 } as const;
export type Question = keyof typeof QUESTION;
/** A question's bit, shifted by this, says that it concerns the thread. */
const CONCERNS = 8;
const ANSWERING = 1 << 16;

/** A thread inside a long synchronous call does not answer, and must not keep the program from ending. */
const PATIENCE_MS = 1000;
const LOOK_EVERY_MS = 1;

const OWN = item(control.questions, self);
/** By P: it has not answered in time when it was last asked. */
const isLate: boolean[] = [];
const answers: [question: number, answer: () => void][] = [];

/** From now on, this thread is asked that question. */
export function answerWith(question: Question, answer: () => void): void {
  const bit = QUESTION[question];
  if (answers.some(([known]) => known === bit)) return;
  answers.push([bit, answer]);
  fetchOr(OWN, bit << CONCERNS);
}

export function isAnswering(): boolean {
  return (load(OWN) & ANSWERING) !== 0;
}

export function answerQuestions(): void {
  const asked = load(OWN);
  if ((asked & ANSWERING) !== 0) return;
  for (const [bit, answer] of answers) {
    if ((asked & bit) === 0) continue;
    fetchOr(OWN, ANSWERING);
    answer();
    fetchAnd(OWN, ~(bit | ANSWERING));
    notify(OWN);
  }
}

/** Returns the Ps that have not answered. */
export function askOthers(question: Question, patienceMs = PATIENCE_MS): number[] {
  const bit = QUESTION[question];
  const late: number[] = [];
  const asked: number[] = [];
  for (let i = 0; i < threadCount(); i++) {
    const word = item(control.questions, i);
    if (i === self || (load(word) & (bit << CONCERNS)) === 0) continue;
    const isStillStuck = (fetchOr(word, bit) & QUESTION.exitCode) !== 0 && isLate[i];
    (isStillStuck ? late : asked).push(i);
    request(procAt(i), REQUEST.process);
  }
  const deadline = asked.length === 0 ? 0 : now() + patienceMs;
  for (const i of asked) {
    const hasAnswered = awaitAnswer(i, bit, deadline);
    if (hasAnswered || patienceMs === PATIENCE_MS) isLate[i] = !hasAnswered;
    if (!hasAnswered) late.push(i);
  }
  return late;
}

function awaitAnswer(proc: number, bit: number, deadline: number): boolean {
  const word = item(control.questions, proc);
  for (let bits = load(word); (bits & bit) !== 0; bits = load(word)) {
    if ((bits & ANSWERING) === 0 && now() > deadline) return false;
    // The exit listeners of two threads may both ask for the exit code.
    if (isAnswering() && (bits & ANSWERING) !== 0) return false;
    answerQuestions();
    wait(word, bits, LOOK_EVERY_MS);
  }
  return true;
}
