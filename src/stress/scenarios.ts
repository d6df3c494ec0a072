// The built-in scenarios. Each is a gort program in scenarios/, which throws if it sees something wrong.

export interface Scenario {
  program: string;
  /** A seed takes one of these, unless the command names a policy. A file is among the programs. */
  policies?: string[];
  /** GODEBUG */
  debug?: string;
  /** Its goroutines race, to see that the runtime bears it. */
  racesOnPurpose?: boolean;
}

export const SCENARIOS: Readonly<Record<string, Scenario>> = {
  steal: { program: "steal", policies: ["patrol", "./onlooker.ts"] },
  "idle-wake": { program: "idle-wake" },
  "hand-on": { program: "hand-on", policies: ["./always-park.ts"] },
  bgq: { program: "background", policies: ["local", "scan", "idle-p", "gosched", "patrol", "patch", "go-yield"] },
  "nonempty-count": { program: "background", policies: ["nonempty-count"] },
  "runnable-count": { program: "background", policies: ["runnable-count"] },
  "lazy-count": { program: "background", policies: ["lazy-count"] },
  "bit-mask": { program: "background", policies: ["bit-mask"] },
  "sharded-count": { program: "background", policies: ["sharded-count"] },
  inversion: { program: "inversion", policies: ["patrol", "go-yield", "idle-p", "lazy-count"] },
  "policy-change": { program: "policy-change", debug: "gcstoptheworld=1" },
  turns: { program: "turns" },
  rejections: { program: "rejections" },
  select: { program: "select" },
  locks: { program: "locks" },
  timers: { program: "timers" },
  contexts: { program: "contexts" },
  groups: { program: "groups", debug: "gcstress=2048,gccheckmark=1,clobberfree=1" },
  maxprocs: { program: "maxprocs" },
  "exit-code": { program: "exit-code" },
  slices: { program: "slices", racesOnPurpose: true },
  copies: { program: "copies", debug: "gcstress=1024,clobberfree=1", racesOnPurpose: true },
  "shared-data": { program: "shared-data", debug: "gcstress=8192,gccheckmark=1,clobberfree=1", racesOnPurpose: true },
  buffers: { program: "buffers" },
  mark: { program: "mark", racesOnPurpose: true },
  "plain-loops": { program: "plain-loops", debug: "gccheckmark=1,clobberfree=1", racesOnPurpose: true },
  "hold-back": { program: "hold-back" },
  periodic: { program: "periodic", debug: "gcperiod=80" },
  sweep: { program: "sweep", debug: "gcstress=40000" },
  reclaim: { program: "reclaim" },
  scavenge: { program: "scavenge" },
};
