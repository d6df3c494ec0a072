// Goroutines move pointers between objects, channels and locals while the collector marks. Each
// token is held in exactly one place, so a marker that misses a move frees a live object.

import { Chan, gosched, Shared, Slice, spawn } from "gort";
import { readMemStats } from "gort/debug";

class Token extends Shared {
  label: string;
  constructor(public id: number) {
    super();
    this.label = `token ${id}`;
  }
}

class Link extends Shared {
  token: Token | null = null;
  constructor(public next: Link | null) {
    super();
  }
}

const LINKS = 20_000;
const WORKERS = 3;

function check(token: Token, expected: number) {
  if (token.id !== expected || token.label !== `token ${expected}`) throw new Error(`token ${expected} is damaged`);
}

async function shuffle(worker: number, exchange: Chan<Token>, cycles: number) {
  // A chain takes the marker long to follow, and the slice gives quick access to all of it.
  const links = new Slice<Link>();
  const model = Slice.i32(LINKS);
  for (let i = 0; i < LINKS; i++) {
    links.push(new Link(i === 0 ? null : links.get(i - 1)));
    model.set(i, worker * LINKS + i);
    links.get(i).token = new Token(model.get(i));
  }
  let seed = worker + 1;
  let heldId = WORKERS * LINKS + worker;
  let held = new Token(heldId);
  for (let step = 1; step % 4096 !== 0 || readMemStats().numGC < cycles; step++) {
    seed = (seed * 48271) % 2147483647;
    const index = seed % LINKS;
    const [taken, takenId] = [links.get(index).token as Token, model.get(index)];
    check(taken, takenId);
    links.get(index).token = held;
    model.set(index, heldId);
    [held, heldId] = [taken, takenId];
    if (step % 64 === 0) {
      await exchange.send(held);
      held = (await exchange.recv()) as Token;
      heldId = held.id;
    }
    if (step % 512 === 0) await gosched();
    new Link(null);
  }
  let sum = held.id;
  for (let i = 0; i < LINKS; i++) {
    check(links.get(i).token as Token, model.get(i));
    sum += model.get(i);
  }
  return sum;
}

export async function main(cycles: string) {
  const exchange = new Chan<Token>(WORKERS);
  const tasks = Slice.from(
    Array.from({ length: WORKERS }, (_, worker) => spawn(shuffle, worker, exchange, Number(cycles))),
  );
  let sum = 0;
  for (const task of tasks) sum += await task.join();
  const tokens = WORKERS * (LINKS + 1);
  console.log(sum === (tokens * (tokens - 1)) / 2 ? "intact" : "tokens were lost");
}
