import assert from "node:assert/strict";
import { AtomicInt, Chan, ClosedChanError, go, gosched, Slice, select, sleep, spawn, trySelect, WaitGroup } from "gort";
import { inParallel, thrownBy, until } from "../support/helpers.ts";

export async function valuesArriveInOrderAtEveryCapacity() {
  for (const capacity of [0, 1, 7, 100]) {
    const chan = new Chan(capacity);
    go(async () => {
      for (let i = 0; i < 500; i++) await chan.send(i);
      chan.close();
    });
    let expected = 0;
    for await (const value of chan) assert.equal(value, expected++);
    assert.equal(expected, 500);
  }
}

export async function eachValueIsDeliveredExactlyOnce() {
  for (const capacity of [0, 5]) {
    const chan = new Chan(capacity);
    const seen = Slice.i32(4000);
    const senders = spawn(async () => {
      await inParallel(4, async (sender) => {
        for (let i = 0; i < 1000; i++) await chan.send(sender * 1000 + i);
      });
      chan.close();
    });
    await inParallel(4, async () => {
      for await (const value of chan) seen.set(value, seen.get(value) + 1);
    });
    await senders.join();
    assert.deepEqual(new Set(seen), new Set([1]));
  }
}

export async function aFullChannelBlocksItsSender() {
  const chan = new Chan(2);
  const sent = new AtomicInt();
  go(async () => {
    for (let i = 0; i < 3; i++) {
      await chan.send(i);
      sent.add(1);
    }
  });
  await until(() => sent.load() === 2);
  await sleep(5);
  assert.deepEqual([sent.load(), chan.length, chan.capacity], [2, 2, 2]);
  assert.equal(await chan.recv(), 0);
  await until(() => sent.load() === 3);
}

export async function aClosedChannelIsDrainedFirst() {
  const chan = new Chan(2);
  await chan.send(undefined);
  chan.close();
  assert.deepEqual(await chan.recvOk(), [undefined, true]);
  assert.deepEqual(await chan.recvOk(), [undefined, false]);
  assert.equal(await chan.recv(), undefined);
  assert.throws(() => chan.close(), { name: "ClosedChanError", message: "close of closed channel" });
  assert.equal((await thrownBy(() => chan.send(1))).message, "send on closed channel");
}

export async function closingWakesAllWaiters() {
  const [empty, full] = [new Chan(), new Chan()];
  const receivers = spawn(inParallel, 5, async () => (await empty.recvOk())[1]);
  const senders = spawn(inParallel, 5, async () => (await thrownBy(() => full.send(1))) instanceof ClosedChanError);
  await sleep(2);
  empty.close();
  full.close();
  assert.deepEqual([...(await receivers.join())], Array(5).fill(false));
  assert.deepEqual([...(await senders.join())], Array(5).fill(true));
}

export function aBadCapacityIsRefused() {
  for (const capacity of [-1, 1.5, Number.NaN, 2 ** 40, "3"])
    assert.throws(() => new Chan(capacity), /makechan: size out of range/);
}

export async function operationsWithoutAwaitKeepTheirOrder() {
  const chan = new Chan();
  const sends = [1, 2, 3].map((n) => chan.send(n));
  assert.ok(sends[0] instanceof Promise);
  assert.deepEqual(await Promise.all([chan.recv(), chan.recv(), chan.recv()]), [1, 2, 3]);
  await Promise.all(sends);
}

export async function aNativeGeneratorCanIterateAChannel() {
  const chan = new Chan();
  async function* doubled() {
    for await (const n of chan) yield 2 * n;
  }
  go(async () => {
    for (const n of [1, 2, 3]) await chan.send(n);
    chan.close();
  });
  const all = [];
  for await (const n of doubled()) all.push(n);
  assert.deepEqual(all, [2, 4, 6]);
}

export async function selectChoosesUniformly() {
  const [a, b, c] = [new Chan(), new Chan(), new Chan(1)];
  a.close();
  b.close();
  const counts = { a: 0, b: 0, c: 0 };
  for (let i = 0; i < 9000; i++) {
    const chosen = await select({ idle: new Chan(), a, off: null, b, c: c.sending(i) });
    counts[chosen.case]++;
    if (chosen.case === "c") assert.equal(await c.recv(), i);
  }
  // Nine standard deviations.
  for (const count of Object.values(counts)) assert.ok(Math.abs(count - 3000) < 400, JSON.stringify(counts));
}

export async function exactlyOneCaseFires() {
  for (let round = 0; round < 300; round++) {
    const [a, b] = [new Chan(), new Chan()];
    const done = new WaitGroup();
    done.add(2);
    for (const chan of Slice.from([a, b])) {
      go(async () => {
        await chan.send(round);
        done.done();
      });
    }
    const first = await select({ a, b });
    assert.equal(await (first.case === "a" ? b : a).recv(), round);
    await done.wait();
    assert.equal(trySelect({ a, b }), undefined);
  }
}

export async function aSelectDoesNotMeetItself() {
  for (const capacity of [0, 1]) {
    const chan = new Chan(capacity);
    const totals = await inParallel(2, async (self) => {
      let balance = 0;
      for (let i = 0; i < 500; i++) {
        const chosen = await select({ out: chan.sending(self), in: chan, again: chan });
        if (capacity === 0 && chosen.case !== "out") assert.notEqual(chosen.value, self);
        balance += chosen.case === "out" ? 1 : -1;
      }
      return balance;
    });
    assert.equal(totals.get(0) + totals.get(1), chan.length);
  }
}

export async function selectsOnBothEndsLoseNothing() {
  const chans = Slice.from([0, 0, 2, 3].map((capacity) => new Chan(capacity)));
  const sums = await inParallel(6, async (worker) => {
    let sum = 0;
    for (let i = 1; i <= 500; i++) {
      const cases = Object.fromEntries(
        [...chans].map((chan, k) => [`c${k}`, worker % 2 === 0 ? chan.sending(i) : chan]),
      );
      sum += (await select(cases)).value ?? 0;
    }
    return sum;
  });
  assert.equal(
    [...sums].reduce((a, b) => a + b),
    (3 * 500 * 501) / 2,
  );
}

export async function trySelectSeesOneInstant() {
  // At every instant one of the two channels has a value.
  for (let round = 0; round < 1000; round++) {
    const [a, b] = [new Chan(1), new Chan(1)];
    await a.send(1);
    const looker = spawn(() => trySelect({ a, b }) !== undefined);
    await b.send(1);
    trySelect({ a });
    assert.ok(await looker.join());
  }
}

export async function selectOnClosedChannels() {
  const [idle, closing] = [new Chan(), new Chan()];
  const waiting = spawn(async () => select({ idle, closing }));
  const sending = spawn(async () =>
    select({ idle, closing: closing.sending(1) }).then(
      () => "met",
      (error) => error.name,
    ),
  );
  await gosched();
  const [received, sent] = [await waiting.join(), await sending.join()];
  assert.deepEqual([received, sent], [{ case: "closing", ok: true, value: 1 }, "met"]);
  const blocked = spawn(async () => await select({ idle, closing: closing.sending(1) }));
  await sleep(1);
  closing.close();
  assert.ok((await thrownBy(() => blocked.join())) instanceof ClosedChanError);
  assert.deepEqual(await select({ idle, closing }), { case: "closing", ok: false, value: undefined });
}

export async function aBadCaseIsNamed() {
  assert.match(
    (await thrownBy(async () => await select({ reply: Promise.resolve(1) }))).message,
    /case reply is a Promise/,
  );
  assert.throws(() => trySelect({ missing: undefined }), /case missing is undefined/);
}
