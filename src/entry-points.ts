// `gort` and `gort/debug` are the live runtime on one of its threads, and stand-ins anywhere else.
// Program modules get the runtime from the loader; packages and hosts come through here.

import { API_KEY } from "./runtime/common/protocol.ts";
import { Chan } from "./runtime/host/chan.ts";
import type * as Api from "./runtime/proc/api.ts";
import type * as DebugApi from "./runtime/proc/debug-api.ts";
import { ClosedChanError } from "./values/copy/error-classes.ts";

function standInFor(name: string): () => never {
  return function standIn() {
    throw new Error(
      `${name} works only inside a gort program: run this file with \`gort run\`, or with start() from gort/host`,
    );
  };
}

function standIns(available: object): object {
  return new Proxy(available, { get: (target, name: string) => Reflect.get(target, name) ?? standInFor(name) });
}

function parallelMap(): never {
  throw new Error(
    'functions do not cross from the host: export one from the program, and call runtime.parallelMap(items, "itsName")',
  );
}

const live = Reflect.get(globalThis, API_KEY) as Record<string, object> | undefined;

export const api = (live?.gort ?? standIns({ Chan, ClosedChanError, parallelMap })) as typeof Api;
export const debugApi = (live?.["gort/debug"] ?? standIns({})) as typeof DebugApi;
