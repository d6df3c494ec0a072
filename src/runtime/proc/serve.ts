// Carries out the host's requests. They are begun in order, so operations on one channel keep theirs.

import { fileURLToPath } from "node:url";
import { type Block, blockBytes } from "../../heap/vector.ts";
import { fetchAdd, load } from "../../mem/atomics.ts";
import { mailbox } from "../../sched/layout.ts";
import { startForHost } from "../../sched/queues/mailbox.ts";
import { enqueue, enqueueGlobal, pinTo } from "../../sched/queues/run-queue.ts";
import { nextId, SYSTEM_ID } from "../../sched/running/goroutine.ts";
import { prepare } from "../../sched/running/spawn.ts";
import { thread } from "../../sched/state.ts";
import { Chan } from "../../sync/channels/chan.ts";
import { closeChannel } from "../../sync/channels/channel.ts";
import { abortFollowed, abortNode, newSignal } from "../../sync/contexts/abort-signal.ts";
import { Context } from "../../sync/contexts/context.ts";
import { parallelMap } from "../../sync/groups/parallel-map.ts";
import type { AnyFunction } from "../../values/code.ts";
import { addressOf } from "../../values/handle.ts";
import { outcome, runtimeSite } from "../../values/suspension.ts";
import { probeForDeadlock } from "./deadlock.ts";
import { gc } from "./diagnose.ts";
import { exportObject, releaseExport } from "./exports.ts";
import { copyForHost, decodeRequest } from "./host-values.ts";
import { exportsOf } from "./modules/loader.ts";
import { registry } from "./modules/registry.ts";
import { emitSignal } from "./process/signals.ts";
import { task, tellHost } from "./task.ts";

function reply(id: number, value: unknown, threw: boolean): void {
  if (Object(value) !== value && typeof value !== "symbol") tellHost({ kind: "reply", id, threw, value });
  else {
    try {
      tellHost({ kind: "reply", id, threw, copy: copyForHost(value, threw ? "the error" : "the result") });
    } catch (error) {
      reply(id, error instanceof Error ? error : String(error), true);
      return;
    }
  }
  fetchAdd(mailbox.unanswered, -1);
}

const contextKey = (id: number): string => `context ${id}`;

const REPLY = runtimeSite("", ([id, context]: [number, Context?]) => {
  const { value, threw } = outcome;
  outcome.value = undefined;
  reply(id, value, threw);
  if (context !== undefined) endContext(id, context);
});

function endContext(id: number, context: Context): void {
  registry().delete(contextKey(id));
  context.cancel();
}

const SWEPT = runtimeSite("", ([id]: [number]) => tellHost({ kind: "swept", id }));

/** `plan` gives the goroutine's function and arguments, from the export. */
function call(
  id: number,
  name: string,
  context: Context | undefined,
  plan: (fn: AnyFunction) => [AnyFunction, unknown[]],
): void {
  try {
    const fn = exportsOf(task.entry)[name];
    if (typeof fn !== "function") throw new TypeError(`${fileURLToPath(task.entry)} exports no function named ${name}`);
    const g = prepare(nextId(), 0, ...plan(fn as AnyFunction), { site: REPLY, values: [id, context] });
    if (context !== undefined) registry().set(contextKey(id), context);
    startForHost(g);
  } catch (error) {
    reply(id, error, true);
  }
}

function replyWhenSettled(id: number, promise: Promise<unknown>): void {
  thread.needsTurn = true;
  thread.errands++;
  const answer = (threw: boolean) => (value: unknown) => {
    thread.errands--;
    reply(id, value, threw);
  };
  promise.then(answer(false), answer(true));
}

export function serve(block: number): void {
  const request = decodeRequest(blockBytes(block as Block));
  const serial = fetchAdd(mailbox.served, 1) + 1;
  if (["call", "map", "send", "recv", "channel"].includes(request[0])) fetchAdd(mailbox.unanswered, 1);
  switch (request[0]) {
    case "call": {
      const [, id, name, args, hasContext] = request;
      const context = hasContext ? new Context() : undefined;
      return call(id, name, context, (fn) => [fn, hasContext ? [context, ...args] : args]);
    }
    case "map": {
      const [, id, name, items, limit] = request;
      const parent = new Context();
      return call(id, name, parent, (fn) => [parallelMap, [items, fn, { limit, parent }]]);
    }
    case "cancel": {
      const context = registry().get(contextKey(request[1])) as Context | undefined;
      return context && abortNode(addressOf(context), request[2]);
    }
    case "send":
      return replyWhenSettled(request[1], (request[2] as Chan<unknown>).send(request[3]));
    case "recv":
      return replyWhenSettled(request[1], (request[2] as Chan<unknown>).recvOk());
    case "close":
      // The host has checked that it was open. If a goroutine has closed it since, closed it is.
      return void closeChannel(addressOf(request[1] as Chan<unknown>));
    case "channel":
      return reply(request[1], exportObject(new Chan(request[3]), request[2]), false);
    case "follow":
      return void exportObject(newSignal(), request[1]);
    case "abort":
      return abortFollowed(request[1] as AbortSignal, request[2]);
    case "release":
      return releaseExport(request[1], request[2]);
    case "signal": {
      const g = prepare(SYSTEM_ID, 0, emitSignal, [request[2], request[3]]);
      pinTo(g, request[1]);
      return enqueue(g, false);
    }
    case "collect":
      return enqueueGlobal(prepare(SYSTEM_ID, 0, gc, [], { site: SWEPT, values: [request[1]] }));
    case "probe":
      thread.needsTurn = true;
      return void probeForDeadlock(request[1], () => load(mailbox.served) === serial);
  }
}
