// Threads give numbers to their shapes at the same time, and read each other's records, strings and variables while
// the collector hands the same addresses out again.

import { Chan, SharedMap } from "gort";
import { below, check, inParallel, repeat } from "./common.ts";

const SENDERS = 2;
const EACH = 5;

type Message = Record<string, unknown>;

function messageOf(round: number, id: number): Message {
  return { round, id, [`key ${round} ${id % SENDERS}`]: `text ${id}`, inner: [id / 2] };
}

function checkMessage(message: Message): void {
  const expected = messageOf(message.round as number, message.id as number);
  check(JSON.stringify(message) === JSON.stringify(expected), "a record has arrived as another");
}

async function passRecords(round: number): Promise<void> {
  const chan = new Chan<Message>(below(3));
  const latest = new SharedMap<number, Message>();
  await inParallel(2 * SENDERS, async (worker) => {
    for (let i = 0; i < EACH; i++) {
      if (worker < SENDERS) await chan.send(messageOf(round, SENDERS * i + worker));
      else {
        const message = (await chan.recv()) as Message;
        checkMessage(message);
        latest.set(worker, message);
        check(latest.get(worker)?.id === message.id, "a map has given an old value");
        checkMessage(latest.get(SENDERS + below(SENDERS)) ?? message);
      }
    }
  });
}

async function changeVariable(): Promise<void> {
  let number = 1;
  await inParallel(2, async (worker) => {
    for (let i = 0; i < EACH; i++) {
      if (worker === 0) number = i % 2 === 0 ? i + 0.5 : i;
      else check(number > 0 && number < EACH, "a variable has a number that nobody has given it");
    }
  });
}

export async function main(rounds: string): Promise<void> {
  let round = 0;
  await repeat(rounds, async () => {
    await passRecords(round++);
    await changeVariable();
  });
}
