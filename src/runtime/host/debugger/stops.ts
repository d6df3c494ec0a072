// When the client is shown a stop. V8 stops and steps one thread in compiled code. The client sees the whole program
// stop, and steps one goroutine from statement to statement.
//
// A step repeats V8's until it is at a mark of that goroutine with few enough frames. If the goroutine suspends, V8's step
// goes astray and is dropped. Whichever thread resumes the goroutine then stops by itself, and the step goes on there.

import type { DebuggerLink, Whereabouts } from "../../common/protocol.ts";
import type { Breakpoints } from "./breakpoints.ts";
import type { Script } from "./scripts.ts";
import type { Thread } from "./threads.ts";

export type StepKind = "stepOver" | "stepInto" | "stepOut";

interface Step {
  kind: StepKind;
  goroutine: number;
  /** Code outside any goroutine stays on its thread. */
  thread: Thread;
  maxDepth: number;
  beganInPackage: boolean;
}

export interface Stop {
  thread: Thread;
  whereabouts: Whereabouts;
  reason: string;
}

/** So long a step may take before another goroutine's breakpoint is shown, whose thread it may be waiting for. */
const PATIENCE_MS = 1000;

/** The script that a thread has stopped in, unless that is hidden. */
function scriptOf({ pause, scripts }: Thread): Script | undefined {
  return pause && scripts.get(pause.callFrames[0].location.scriptId);
}

function isBetweenMarks(thread: Thread): boolean {
  const [program, location] = [scriptOf(thread)?.program, thread.pause?.callFrames[0].location];
  return program !== undefined && location !== undefined && program.markAt(location) === undefined;
}

/** How many frames the goroutine has. A call without `await` is one of its own, above its caller's. */
function depthOf({ pause, scripts }: Thread, { savedCount }: Whereabouts): number {
  const frames = pause?.callFrames ?? [];
  const isShown = frames.map(({ location }) => scripts.has(location.scriptId));
  const bottom = frames.findIndex(({ functionName }, i) => functionName === "promised" && !isShown[i]);
  return savedCount + isShown.slice(0, bottom < 0 ? undefined : bottom).filter(Boolean).length;
}

export class Stops {
  shown: Stop | undefined;
  /** The program waits for a client before it runs. */
  isWaiting = false;
  private step: Step | undefined;
  private wantsPause = false;
  /** At breakpoints, and not shown yet. */
  private pending: Stop[] = [];
  private patience: NodeJS.Timeout | undefined;

  constructor(
    private readonly threads: Thread[],
    private readonly breakpoints: Breakpoints,
    private readonly link: DebuggerLink,
    private readonly onShow: (stop: Stop) => Promise<void>,
  ) {}

  /** Called in the thread's turn. */
  async onPause(thread: Thread): Promise<void> {
    const { pause, isAskedToPause } = thread;
    if (pause === undefined) return;
    thread.isAskedToPause = false;
    const script = scriptOf(thread);
    const isPackagesOwn =
      script !== undefined && script.program === undefined && pause.reason === "other" && !isAskedToPause;
    if (this.isStillWanted(thread) || (isPackagesOwn && this.breakpoints.areActive)) {
      const whereabouts = await thread.whereabouts();
      if (!whereabouts.isRepeating) return this.offer({ thread, whereabouts, reason: pause.reason });
    }
    if (this.isWaiting) return;
    // The code that the runtime makes as it goes has no name by which V8 could skip it, and may hold a lock.
    if (this.shown !== undefined) return script === undefined ? thread.goOn("stepInto") : undefined;
    if (this.wantsPause) {
      if (script === undefined || isBetweenMarks(thread)) return thread.goOn("stepInto");
      return this.offer({ thread, whereabouts: await thread.whereabouts(), reason: "other" });
    }
    return this.step === undefined ? thread.goOn("resume") : this.continueStep(thread, this.step);
  }

  private isStillWanted(thread: Thread): boolean {
    return (
      this.breakpoints.hitBy(thread) !== undefined || /^(exception|promiseRejection)$/.test(thread.pause?.reason ?? "")
    );
  }

  private async continueStep(thread: Thread, step: Step): Promise<void> {
    const script = scriptOf(thread);
    const isInward = step.kind === "stepInto";
    if (isBetweenMarks(thread)) return thread.goOn(isInward ? "stepInto" : "stepOver");
    const whereabouts = await thread.whereabouts();
    if (this.step !== step) return this.onPause(thread);
    const isOwn = this.isOf(step, { thread, whereabouts });
    if (!isOwn && !(isInward && whereabouts.caller === step.goroutine && step.goroutine !== 0))
      return thread.goOn("resume");
    if (script === undefined) return thread.goOn(isInward ? "stepInto" : "stepOut");
    const maySee = script.program !== undefined || isInward || step.beganInPackage;
    if (!maySee || depthOf(thread, whereabouts) > step.maxDepth) return thread.goOn("stepOut");
    return this.show({ thread, whereabouts, reason: "step" });
  }

  private isOf(step: Step, { thread, whereabouts: { goroutine } }: Omit<Stop, "reason">): boolean {
    return goroutine === step.goroutine && (goroutine !== 0 || thread === step.thread);
  }

  private async offer(stop: Stop): Promise<void> {
    if (this.shown === undefined && (this.step === undefined || this.isOf(this.step, stop))) return this.show(stop);
    this.pending.push(stop);
    this.waitPatiently();
  }

  private waitPatiently(): void {
    if (this.step !== undefined && this.pending.length > 0)
      this.patience ??= setTimeout(() => void this.showPending(), PATIENCE_MS);
  }

  private async showPending(): Promise<void> {
    this.patience = undefined;
    const dropped = this.pending.filter(({ thread }) => !this.isStillWanted(thread));
    this.pending = this.pending.filter((stop) => !dropped.includes(stop));
    const next = this.pending.shift();
    if (next !== undefined) await this.show(next);
    else await Promise.all(dropped.map(({ thread }) => thread.goOn("resume")));
  }

  private async show(stop: Stop): Promise<void> {
    this.shown = stop;
    this.endStep();
    this.pauseAll();
    await this.onShow(stop);
  }

  private endStep(): void {
    clearTimeout(this.patience);
    this.patience = undefined;
    this.step = undefined;
    this.wantsPause = false;
    this.link.stepped[0] = 0;
    this.link.halting[0] = 0;
  }

  /** The request to V8 is for a thread that is inside a package, which has no marks. */
  private pauseAll(): void {
    this.link.halting[0] = 1;
    const running = this.threads.filter(({ pause }) => pause === undefined);
    for (const thread of running) thread.isAskedToPause = true;
    // One that is inside a blocking call answers only when that returns.
    for (const thread of running) void thread.send("Debugger.pause");
  }

  pause(): void {
    if (this.shown !== undefined) return;
    this.wantsPause = true;
    this.pauseAll();
  }

  private isPending(thread: Thread): boolean {
    return this.pending.some((stop) => stop.thread === thread);
  }

  private async releaseOthers(): Promise<void> {
    const held = this.threads.filter((thread) => thread.pause !== undefined && !this.isPending(thread));
    await Promise.all(held.map((thread) => this.release(thread)));
  }

  /** A thread that has not been judged yet may be at a breakpoint, so this waits for its turn. */
  private release(thread: Thread): Promise<void> {
    const { pause } = thread;
    return thread.inTurn(async () => {
      if (thread.pause !== pause || this.shown !== undefined || this.isPending(thread)) return;
      await (this.step === undefined ? thread.goOn("resume") : this.continueStep(thread, this.step));
    });
  }

  async resume(): Promise<void> {
    const last = this.shown;
    this.shown = undefined;
    this.isWaiting = false;
    this.endStep();
    if (last !== undefined && this.pending.some(({ thread }) => this.isStillWanted(thread))) await this.showPending();
    else {
      this.pending = [];
      await this.releaseOthers();
    }
  }

  async begin(kind: StepKind): Promise<void> {
    const { thread, whereabouts } = this.shown as Stop;
    const depth = depthOf(thread, whereabouts);
    const maxDepth = kind === "stepInto" ? Infinity : kind === "stepOver" ? depth : depth - 1;
    const beganInPackage = scriptOf(thread)?.program === undefined;
    this.shown = undefined;
    this.step = { kind, goroutine: whereabouts.goroutine, thread, maxDepth, beganInPackage };
    this.link.halting[0] = 0;
    this.link.stepped.set([whereabouts.goroutine, maxDepth]);
    this.waitPatiently();
    await Promise.all([thread.goOn(kind), this.releaseOthers()]);
  }
}
