import { AtomicInt, after, Chan, type Context, go, Slice, share, sleep } from "gort";

const calls = new AtomicInt();
const gate = new Chan<string>();

class BusinessError extends RangeError {
  override name = "BusinessError";
  code = 42;
}

export const count = () => calls.add(1);
export const echo = async <T>(value: T) => value;
export const waitAtGate = async () => await gate.recv();
export const openGate = async (word: string) => await gate.send(word);
export const stuck = async () => await new Chan().recv();
export const nap = (ms: number) => sleep(ms);
export const awaitTimer = async (ms: number) => await after(ms).recv();
export const local = () => ({ later: Promise.resolve() });
export const makeSlice = () => Slice.from([1, 2, 3]);
export const lengthOf = (slice: Slice<number>) => slice.length;
export const exit = () => process.exit(9);

export async function fail() {
  await sleep(1);
  throw new BusinessError("no");
}

export async function crash() {
  go(fail);
  await sleep(1e6);
}

export function exhaustJavaScriptHeap() {
  for (const kept = []; ; ) kept.push(new Array(1e5).fill(0.5));
}

export function doubled(input: Chan<number>) {
  const output = new Chan<number>();
  go(async () => {
    for await (const n of input) await output.send(2 * n);
    output.close();
  });
  return output;
}

export const makeShared = () => share({ list: [1], byKey: new Map([["k", new Set([2])]]), bytes: Buffer.from("ab") });
export const addOne = (views: Uint8Array[]) => views.map((view) => ++view[0]);
export const reasonOf = async (signal: AbortSignal) => {
  while (!signal.aborted) await sleep(1);
  return signal.reason;
};
export function abortSoon() {
  const controller = new AbortController();
  setTimeout(() => controller.abort("soon"), 5);
  return [controller.signal, AbortSignal.abort("already")];
}

export const measure = ({ text }: { text: string }, index: number) => ({ index, length: text.length });

const causes = new Chan<unknown>(8);
export const nextCause = async () => await causes.recv();
export async function untilCancelled(context: Context, started: Chan<boolean>) {
  await started.send(true);
  await context.done.recv();
  await causes.send(context.cause);
}
export const eachUntilCancelled = (started: Chan<boolean>, _: number, context: Context) =>
  untilCancelled(context, started);
export const leaveRunning = (context: Context, started: Chan<boolean>) => go(untilCancelled, context, started);
