// State that goroutines have in common: fields, maps and a graph. Twin: go/state.go.

import { RWMutex, Shared, SharedMap, Slice, spawn, type Task } from "gort";

async function sumOver(workers: number, work: (worker: number) => Promise<number>): Promise<number> {
  const tasks = new Slice<Task<number>>();
  for (let worker = 0; worker < workers; worker++) tasks.push(spawn(work, worker));
  let sum = 0;
  for (const task of tasks) sum += await task.join();
  return sum;
}

class Account extends Shared {
  owner = "a customer with a long name";
  balance = 0;
}

export async function readers(reads: number): Promise<number> {
  const lock = new RWMutex();
  const account = new Account();
  return await sumOver(4, async () => {
    let sum = 0;
    for (let i = 0; i < reads / 4; i++) {
      if (i % 1000 === 0) {
        await lock.lock();
        account.balance++;
        lock.unlock();
      }
      await lock.rLock();
      sum += account.owner.length;
      lock.rUnlock();
    }
    return sum;
  });
}

const KEYS = 50_000;

export async function cache(uses: number): Promise<number> {
  const map = new SharedMap<string, number>();
  for (let i = 0; i < KEYS; i++) map.set(`key-${i}`, i);
  return await sumOver(2, async (worker) => {
    let sum = 0;
    for (let i = 0; i < uses / 2; i++) {
      const k = (i * 31 + worker) % KEYS;
      if (i % 10 === 0) map.set(`key-${k}`, k);
      else sum += (map.get(`key-${k}`) as number) & 1;
    }
    return sum;
  });
}

const VOCABULARY = 2000;

export async function wordCount(words: number): Promise<number> {
  const counts = new SharedMap<string, number>();
  await sumOver(2, async (worker) => {
    for (let i = 0; i < words / 2; i++)
      counts.update(`word${(i * 7 + worker * 13) % VOCABULARY}`, (count = 0) => count + 1);
    return 0;
  });
  let sum = 0;
  for (const [word, count] of counts) sum += word.length * count;
  return sum;
}

interface Session {
  user: string;
  visits: number;
}

const SESSIONS = 5000;

export async function sessions(uses: number): Promise<number> {
  const map = new SharedMap<number, Session>();
  for (let id = 0; id < SESSIONS; id++) map.set(id, { user: `user-${id}`, visits: 0 });
  return await sumOver(2, async (worker) => {
    let sum = 0;
    for (let i = 0; i < uses / 2; i++) {
      const id = (i * 31 + worker) % SESSIONS;
      if (i % 19 === 0) map.set(id, { user: `user-${id}`, visits: i });
      else sum += (map.get(id) as Session).user.length;
    }
    return sum;
  });
}

class Town extends Shared {
  readonly roads = new Slice<Town>();

  constructor(
    readonly name: string,
    readonly toll: number,
  ) {
    super();
  }
}

const TOWNS = 20_000;
const ROADS = 4;

/** Two goroutines walk at random through one graph. */
export async function graph(steps: number): Promise<number> {
  const towns = new Slice<Town>();
  for (let i = 0; i < TOWNS; i++) towns.push(new Town(`town-${i}`, (i % 16) / 4));
  for (let i = 0; i < TOWNS; i++)
    for (let road = 1; road <= ROADS; road++) towns.get(i).roads.push(towns.get((i * 7 + road * 131) % TOWNS));
  return await sumOver(2, async (worker) => {
    let town = towns.get(worker);
    let seed = 1;
    let sum = 0;
    for (let i = 0; i < steps / 2; i++) {
      seed = (Math.imul(seed, 1664525) + 1013904223) | 0;
      town = town.roads.get(seed >>> 30);
      sum += town.name.length + 4 * town.toll;
    }
    return sum;
  });
}
