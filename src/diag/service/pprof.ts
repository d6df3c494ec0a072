// Samples, as the gzipped protocol buffer that `go tool pprof` reads.

import { gzipSync } from "node:zlib";
import * as pprof from "pprof-format";
import type { Sample } from "../buckets.ts";
import type { Frame } from "../stacks/catalog.ts";

type Measure = [type: string, unit: string];

export interface ProfileData {
  measures: Measure[];
  /** The measure that pprof shows first. It is the last one if this is absent. */
  preferred?: string;
  periodOf: Measure;
  period: number;
  durationMs?: number;
  samples: Sample[];
}

export function countProfile(type: string, samples: Sample[]): ProfileData {
  return { measures: [[type, "count"]], periodOf: [type, "count"], period: 1, samples };
}

const NO_FRAMES: Frame[] = [{ name: "gort.runtime", file: "", line: 0 }];

/** Gives each distinct key a number from one up, and keeps what `make` builds for it. */
function numbering<T>(): { all: T[]; numberOf(key: string, make: (id: number) => T): number } {
  const ids = new Map<string, number>();
  const all: T[] = [];
  return {
    all,
    numberOf(key, make) {
      if (!ids.has(key)) ids.set(key, all.push(make(all.length + 1)));
      return ids.get(key) as number;
    },
  };
}

export function encodeProfile({
  measures,
  preferred = "",
  periodOf,
  period,
  durationMs = 0,
  samples,
}: ProfileData): Buffer {
  const stringTable = new pprof.StringTable();
  const text = (value: string): number => stringTable.dedup(value);
  const measure = ([type, unit]: Measure): pprof.ValueType =>
    new pprof.ValueType({ type: text(type), unit: text(unit) });
  const functions = numbering<pprof.Function>();
  const locations = numbering<pprof.Location>();
  const locate = ({ name, file, line }: Frame): number => {
    // With no system name, pprof leaves the name as it is, and does not take it for C++.
    const functionId = functions.numberOf(
      `${name}\0${file}`,
      (id) => new pprof.Function({ id, name: text(name), filename: text(file) }),
    );
    return locations.numberOf(
      `${functionId} ${line}`,
      (id) => new pprof.Location({ id, mappingId: 1, line: [new pprof.Line({ functionId, line })] }),
    );
  };
  const sample = samples.map(
    ({ frames, labels = {}, values }) =>
      new pprof.Sample({
        locationId: (frames.length > 0 ? frames : NO_FRAMES).map(locate),
        value: measures.map((_, i) => Math.max(0, Math.round(values[i]))),
        label: Object.entries(labels).map(([key, value]) => new pprof.Label({ key: text(key), str: text(value) })),
      }),
  );
  const profile = new pprof.Profile({
    sampleType: measures.map(measure),
    defaultSampleType: text(preferred),
    periodType: measure(periodOf),
    period,
    timeNanos: BigInt(Math.round(Date.now() - durationMs)) * 1_000_000n,
    durationNanos: Math.round(durationMs * 1e6),
    mapping: [new pprof.Mapping({ id: 1, hasFunctions: true, hasFilenames: true, hasLineNumbers: true })],
    sample,
    location: locations.all,
    function: functions.all,
    stringTable,
  });
  return gzipSync(profile.encode());
}
