// The host's part in passing SharedArrayBuffers around: it gives each P a port to their keeper, which is sysmon.

import { MessageChannel } from "node:worker_threads";
import type { KeeperMessage } from "../../gc/buffer-keeper.ts";
import type { KeeperLink } from "../../mem/setup.ts";
import { SYSMON } from "../common/protocol.ts";

export class KeeperLinks {
  private readonly channel = new MessageChannel();

  /** Its port must be transferred with the thread's task. */
  linkFor(self: number): KeeperLink {
    if (self === SYSMON) return { port: this.channel.port2, ends: [], numbered: 0 };
    const { port1, port2 } = new MessageChannel();
    if (self >= 0) this.channel.port1.postMessage({ proc: self, port: port1 } satisfies KeeperMessage, [port1]);
    return { port: port2, ends: [], numbered: 0 };
  }

  /** Leaves a value with the keeper, for the one P that fetches it by this negative number. */
  leave(id: number, value: object): void {
    this.channel.port1.postMessage({ keep: id, value } satisfies KeeperMessage);
  }

  close(): void {
    this.channel.port1.close();
  }
}
