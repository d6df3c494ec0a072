// The runtimes that a thread has loaded. Some settings become constants as one loads, so there is one for each choice of those.

import { SETUP_KEY, type ThreadSetup } from "../../mem/setup.ts";
import { Checkpoint, type Loaded } from "./checkpoint.ts";
import type { Probe } from "./probe.ts";

export class Runtimes {
  private readonly kept = new Map<string, { setup: ThreadSetup; checkpoint: Checkpoint }>();

  constructor(
    private readonly load: () => Loaded,
    private readonly task: object,
    private readonly probe: Probe,
    private readonly keeps: boolean,
  ) {}

  /** Starts one for the probe's plan. */
  start(): void {
    const { probe } = this;
    const { plan } = probe;
    const argv = [process.execPath, plan.entry, ...plan.args.map(String)];
    const setup = {
      origin: [0, 0],
      ...this.task,
      ...plan,
      debug: { ...plan.debug },
      argv,
      probe,
    } as unknown as ThreadSetup;
    const key = JSON.stringify([plan.shrunk, { ...plan.debug, gccheckmark: 0 }]);
    const kept = this.kept.get(key);
    if (kept !== undefined) {
      kept.checkpoint.restore();
      Object.assign(kept.setup, setup, { debug: Object.assign(kept.setup.debug, plan.debug) });
      kept.checkpoint.loaded.start();
      return;
    }
    Reflect.set(globalThis, SETUP_KEY, setup);
    if (!this.keeps) return this.load().start();
    const checkpoint = new Checkpoint(
      () => probe.apart(this.load),
      [globalThis, process, setup, ...Object.values(setup), ...Object.values(probe)],
    );
    this.kept.set(key, { setup, checkpoint });
    checkpoint.loaded.start();
  }
}
