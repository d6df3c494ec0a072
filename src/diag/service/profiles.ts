// The profiles that are always at hand, with Go's names for their measures.

import { collector } from "../../gc/state.ts";
import { load } from "../../mem/atomics.ts";
import { get, getFloat } from "../../mem/memory.ts";
import { G } from "../../sched/layout.ts";
import { forEachGoroutine } from "../../sched/running/goroutine.ts";
import { stackPlaces } from "../../sched/running/stack.ts";
import { threadCount } from "../../sched/state.ts";
import { readBuckets, type Sample } from "../buckets.ts";
import { type ProfileKind, watch } from "../layout.ts";
import { MAX_FRAMES } from "../stacks/call-stack.ts";
import { framesAt } from "../stacks/catalog.ts";
import { describeStatus, OTHER_THREADS } from "../stacks/traceback.ts";
import { withLeaks } from "./leaks.ts";
import { countProfile, type ProfileData } from "./pprof.ts";

function heapProfile(preferred: string): ProfileData {
  if (load(watch.samplesHeap) === 0)
    throw new Error("no allocation has been sampled: call setMemProfileRate when the program starts");
  // Before the first cycle nothing has been freed.
  const beforeAnyCycle = load(collector.completed) === 0;
  const samples = readBuckets("heap").map((sample) =>
    beforeAnyCycle ? { ...sample, values: [0, 1, 0, 1].map((i) => sample.values[i]) } : sample,
  );
  return {
    measures: [
      ["alloc_objects", "count"],
      ["alloc_space", "bytes"],
      ["inuse_objects", "count"],
      ["inuse_space", "bytes"],
    ],
    preferred,
    periodOf: ["space", "bytes"],
    period: load(watch.memProfileRate),
    samples,
  };
}

function contentionProfile(kind: "block" | "mutex"): ProfileData {
  return {
    measures: [
      ["contentions", "count"],
      ["delay", "nanoseconds"],
    ],
    periodOf: ["contentions", "count"],
    period: 1,
    samples: readBuckets(kind),
  };
}

function goroutineSamples(forEach: (visit: (g: G) => void) => void): Sample[] {
  const samples = new Map<string, Sample>();
  forEach((g) => {
    if (getFloat(g, G.id) <= 0) return;
    const saved = stackPlaces(g, MAX_FRAMES);
    const state = describeStatus(g);
    // A goroutine that runs may have all its frames on its thread's stack. Where it was started is known.
    const key = `${state} ${saved} ${get(g, G.createdAt)}`;
    if (!samples.has(key)) {
      const frames = framesAt(saved);
      const standIn = [{ name: "(running)", file: "", line: 0 }, ...framesAt([get(g, G.createdAt)])];
      samples.set(key, { frames: frames.length > 0 ? frames : standIn, labels: { state }, values: [0] });
    }
    (samples.get(key) as Sample).values[0]++;
  });
  return [...samples.values()];
}

function threadSamples(): Sample[] {
  const added = readBuckets("threadcreate");
  const atStart = threadCount() + OTHER_THREADS - added.reduce((sum, { values }) => sum + values[0], 0);
  return [{ frames: [], values: [atStart] }, ...added];
}

export async function gatherProfile(kind: ProfileKind): Promise<ProfileData> {
  if (kind === "goroutineleak")
    return withLeaks((leaked) =>
      countProfile(
        kind,
        goroutineSamples((visit) => leaked.forEach(visit)),
      ),
    );
  if (kind === "heap" || kind === "allocs") return heapProfile(kind === "heap" ? "inuse_space" : "alloc_space");
  if (kind === "block" || kind === "mutex") return contentionProfile(kind);
  return countProfile(kind, kind === "goroutine" ? goroutineSamples(forEachGoroutine) : threadSamples());
}
