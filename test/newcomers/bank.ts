import { go, Mutex, share, WaitGroup } from "gort";
import { digest } from "./work.ts";

class Account {
  #balance = 100;
  lock = new Mutex();
  constructor(readonly name: string) {}
  get balance() {
    return this.#balance;
  }
  #check(n: number) {
    if (n < -1000) throw new RangeError("too much");
  }
  add(n: number) {
    this.#check(n);
    this.#balance += n;
  }
}

async function transfer(from: Account, to: Account, wg: WaitGroup) {
  digest(from.name);
  await from.lock.lock();
  from.add(-1);
  from.lock.unlock();
  await to.lock.lock();
  to.add(1);
  to.lock.unlock();
  wg.done();
}

export async function main() {
  const accounts = share(["ann", "bob", "cy"].map((name) => new Account(name))),
    wg = new WaitGroup();
  for (let i = 0; i < 200; i++) {
    wg.add(1);
    go(() => transfer(accounts[i % 3], accounts[(i + 1) % 3], wg));
  }
  await wg.wait();
  console.log(accounts.map((a) => a.balance).join());
}
