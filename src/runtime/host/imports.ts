// The host's stand-ins for the shared objects of one runtime. When V8 collects one, the runtime is told.

import { addAbortListener } from "node:events";
import { isAbortSignal, isSharedBinary } from "../../values/copy/format.ts";
import { readCopy } from "../../values/copy/read.ts";
import { type Copied, type Export, FIRST_PARCEL, type Request } from "../common/protocol.ts";
import { CHECK, Chan, MOVE, REMOTE, type Remote, SharedObject } from "./chan.ts";

export interface Link {
  load(address: number): number;
  /** A request with an answer. */
  ask(build: (id: number) => Request): Promise<unknown>;
  tell(request: Request): void;
  /** Leaves a SharedArrayBuffer, or a view of one, where a P can fetch it. */
  leave(id: number, binary: object): void;
  /** A value that was in a channel could not follow it into the runtime. */
  lost(error: unknown): void;
}

interface Entry {
  id: number;
  standIn: WeakRef<object>;
  /** How many times the runtime has exported it. */
  count: number;
}

export class Imports {
  private readonly entries = new Map<number, Entry>();
  private readonly ids = new WeakMap<object, number>();
  private lastOwnId = 0;
  private parcels = 0;
  /** For the runtime's signals that may still abort. */
  private readonly controllers = new Map<number, AbortController>();
  private readonly collected = new FinalizationRegistry<Entry>((entry) => {
    if (this.entries.get(entry.id) === entry) this.entries.delete(entry.id);
    this.link.tell(["release", entry.id, entry.count]);
  });

  constructor(private readonly link: Link) {}

  readonly referee = (value: unknown): true | string => {
    if (this.ids.has(value as object) || isSharedBinary(value) || isAbortSignal(value)) return true;
    if (value instanceof Chan && value[REMOTE] === undefined) {
      value[CHECK](this.referee);
      return true;
    }
    return value instanceof Chan || value instanceof SharedObject ? "a shared object of another runtime" : "";
  };

  readonly idOf = (value: unknown): number => {
    if (isSharedBinary(value)) return this.leave(value as object);
    return (
      this.ids.get(value as object) ?? (isAbortSignal(value) ? this.lead(value) : this.moveIn(value as Chan<unknown>))
    );
  };

  read({ data, references }: Copied): unknown {
    const values = references.map((reference) => {
      if ("id" in reference) return this.standInFor(reference);
      if ("signal" in reference) return this.follow(reference.signal);
      const { buffer, byteOffset, byteLength } = reference.binary as Uint8Array;
      return reference.isBuffer ? Buffer.from(buffer, byteOffset, byteLength) : reference.binary;
    });
    return readCopy(Buffer.from(data.buffer), (index) => values[index], false);
  }

  /** A signal that has aborted already is told of before the reply that has it. */
  onAborted(signal: number, reason: Copied | undefined): void {
    const controller = this.controllers.get(signal);
    if (this.controllers.delete(signal)) return void (reason && controller?.abort(this.read(reason)));
    if (reason === undefined) return;
    this.controllers.set(signal, new AbortController()).get(signal)?.abort(this.read(reason));
  }

  /** Before the runtime's memory goes: each channel goes on saying what it would say now. */
  keepLastStates(): void {
    for (const { standIn } of this.entries.values()) {
      const chan = standIn.deref();
      const remote = chan instanceof Chan ? chan[REMOTE] : undefined;
      if (remote === undefined) continue;
      const [length, isClosed] = [remote.length(), remote.isClosed()];
      Object.assign(remote, { length: () => length, isClosed: () => isClosed });
    }
  }

  private follow(signal: number): AbortSignal {
    const controller = this.controllers.get(signal) ?? new AbortController();
    if (controller.signal.aborted) this.controllers.delete(signal);
    else this.controllers.set(signal, controller);
    return controller.signal;
  }

  private leave(binary: object): number {
    this.parcels = (this.parcels + 2) % -FIRST_PARCEL;
    const id = FIRST_PARCEL - this.parcels - Number(Buffer.isBuffer(binary));
    this.link.leave(id, binary);
    return id;
  }

  private lead(signal: AbortSignal): number {
    const id = --this.lastOwnId;
    this.enter(id, signal);
    this.link.tell(["follow", id]);
    const abort = (): void => {
      try {
        this.link.tell(["abort", signal, signal.reason]);
      } catch (error) {
        this.link.tell(["abort", signal, error]);
      }
    };
    if (signal.aborted) abort();
    else addAbortListener(signal, abort);
    return id;
  }

  private standInFor({ id, className, channel }: Export): object {
    const entry = this.entries.get(id);
    const known = entry?.standIn.deref();
    if (entry !== undefined && known !== undefined) {
      entry.count++;
      return known;
    }
    if (channel === undefined) return this.enter(id, new SharedObject(className));
    const chan = this.enter(id, new Chan(channel.capacity));
    chan[REMOTE] = this.remote(chan, () => channel);
    return chan;
  }

  private enter<T extends object>(id: number, standIn: T): T {
    const entry = { id, standIn: new WeakRef(standIn), count: 1 };
    this.entries.set(id, entry);
    this.ids.set(standIn, id);
    this.collected.register(standIn, entry);
    return standIn;
  }

  private moveIn(chan: Chan<unknown>): number {
    const id = --this.lastOwnId;
    let addresses: Export["channel"];
    this.enter(id, chan);
    const made = this.link
      .ask((request) => ["channel", request, id, chan.capacity])
      .then((exported) => {
        addresses = (exported as Export).channel;
      });
    Promise.all([made, chan[MOVE](this.remote(chan, () => addresses))]).catch(this.link.lost);
    return id;
  }

  private remote(chan: Chan<unknown>, addresses: () => Export["channel"]): Remote {
    const { link } = this;
    const lengthBefore = chan.length;
    const read = (field: "lengthAt" | "closedAt"): number | undefined => {
      const address = addresses()?.[field];
      return address === undefined ? undefined : link.load(address);
    };
    return {
      length: () => read("lengthAt") ?? lengthBefore,
      isClosed: () => Boolean(read("closedAt")),
      send: (value) => link.ask((id) => ["send", id, chan, value]) as Promise<void>,
      recv: () => link.ask((id) => ["recv", id, chan]) as ReturnType<Remote["recv"]>,
      close: () => link.tell(["close", chan]),
    };
  }
}
