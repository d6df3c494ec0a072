import { Chan, Context, go, gosched, Mutex, Shared, select, sleep, Ticker, WaitGroup } from "gort";
import { gc } from "gort/debug";

class Member extends Shared {
  asks = new Chan<Chan<string>>();
  quit = new Chan<null>();
  over = new Chan<void>();

  async serve() {
    for (;;) {
      const got = await select({ ask: this.asks, quit: this.quit });
      if (got.case === "quit") return this.over.close();
      await got.value.send("fine");
    }
  }

  async ask(watches) {
    const reply = new Chan<string>();
    if ((await select({ sent: this.asks.sending(reply), over: watches ? this.over : null })).case === "over") return;
    return await reply.recv();
  }

  async halt() {
    await select({ told: this.quit.sending(null), over: this.over });
    await this.over.recv();
  }
}

export async function unanswered(watches) {
  const member = new Member();
  go(() => member.serve());
  go(() => member.ask(watches));
  go(() => member.halt());
}

export async function leavesLocked() {
  const mu = new Mutex();
  const wg = new WaitGroup();
  wg.add(1);
  go(async () => {
    await mu.lock();
    wg.done();
  });
  await wg.wait();
  for (let i = 0; i < 3; i++) go(async () => await mu.lock());
}

const jobs = new Chan();

export async function onModuleLevel() {
  go(async () => await jobs.recv());
}

export async function behindTicker() {
  new Ticker(10);
  go(async () => await new Chan().recv());
}

export async function neverCancelled() {
  const context = new Context();
  const ticker = new Ticker(10);
  go(async () => {
    while ((await select({ tick: ticker.chan, done: context.done })).case === "tick");
  });
}

export async function closesTwice() {
  const done = new Chan();
  done.close();
  go(async () => {
    await sleep(10_000);
    done.close();
  });
}

/** All of these end by themselves. */
export async function slowButSure() {
  const [late, later] = [new Chan(), new Chan()];
  go(async () => {
    await sleep(600_000);
    late.close();
  });
  go(async () => await late.recv());
  setTimeout(() => later.close(), 1_000_000);
  go(async () => await later.recv());
  go(async () => {
    for (let i = 0; i < 500; i++) await gosched();
    console.log("after main");
    process.exitCode = 3;
  });
}

export async function collects() {
  go(async () => await new Chan().recv());
  await sleep(1);
  await gc();
  console.log("after gc");
}
