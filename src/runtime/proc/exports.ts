// The shared objects that the host holds. Each is kept alive under a number, with a count of the
// times that the host has been given it, so that a release and a new export cannot cross.

import { lock, unlock } from "../../mem/lock.ts";
import { at } from "../../mem/struct.ts";
import { hasAlarm, watchAlarm } from "../../sync/channels/alarm.ts";
import { Chan } from "../../sync/channels/chan.ts";
import { Channel } from "../../sync/channels/channel.ts";
import { addressOf, type Handle } from "../../values/handle.ts";
import type { Export } from "../common/protocol.ts";
import { exportsLock, registry, takeNumbers } from "./modules/registry.ts";

function count(id: number, delta: number): number {
  const total = ((registry().get(`export count ${id}`) as number | undefined) ?? 0) + delta;
  registry().set(`export count ${id}`, total);
  return total;
}

/** `ownId` is the number that the host has chosen for a channel of its own. */
export function exportObject(handle: Handle, ownId?: number): Export {
  const key = `export at ${addressOf(handle)}`;
  lock(exportsLock);
  const id = (registry().get(key) as number | undefined) ?? ownId ?? takeNumbers("export", 1, 1);
  registry().set(key, id);
  registry().set(`export ${id}`, handle);
  registry().set(`export key ${id}`, key);
  count(id, 1);
  unlock(exportsLock);
  if (!(handle instanceof Chan)) return { id, className: handle.constructor.name };
  const channel = addressOf(handle);
  if (hasAlarm(channel)) watchAlarm(channel);
  return {
    id,
    className: "Chan",
    channel: { capacity: handle.capacity, lengthAt: at(channel, Channel.count), closedAt: at(channel, Channel.closed) },
  };
}

export function exportedObject(id: number): unknown {
  return registry().get(`export ${id}`);
}

export function releaseExport(id: number, times: number): void {
  lock(exportsLock);
  if (count(id, -times) === 0) {
    for (const key of [
      registry().get(`export key ${id}`) as string,
      `export key ${id}`,
      `export count ${id}`,
      `export ${id}`,
    ])
      registry().delete(key);
  }
  unlock(exportsLock);
}
