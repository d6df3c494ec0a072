import { Mutex, Shared, spawn } from "gort";

class Account extends Shared {
  balance = 0;
  lock = new Mutex();

  async deposit(amount: number) {
    await this.lock.lock();
    this.balance += amount;
    this.lock.unlock();
  }
}

export async function depositAll(amounts: number[]) {
  const account = new Account();
  const tasks = amounts.map((amount) => spawn(() => account.deposit(amount)));
  for (const task of tasks) await task.join();
  return account.balance;
}
