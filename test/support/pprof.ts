import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { Profile } from "pprof-format";

/** Like `go tool pprof -top -lines`: [`function:line`, value] for each innermost frame, largest first. */
export function top(source: string | Uint8Array, measure: string): [string, number][] {
  const profile = Profile.decode(gunzipSync(typeof source === "string" ? readFileSync(source) : source));
  const text = (index) => profile.stringTable.strings[Number(index)];
  const column = profile.sampleType.findIndex(({ type }) => text(type) === measure);
  if (column < 0) throw new Error(`the profile has no ${measure}`);
  const totals = new Map<string, number>();
  for (const { locationId, value } of profile.sample) {
    const [{ functionId, line }] = profile.location[Number(locationId[0]) - 1].line;
    const place = `${text(profile.function[Number(functionId) - 1].name)}:${line}`;
    totals.set(place, (totals.get(place) ?? 0) + Number(value[column]));
  }
  return [...totals].sort((a, b) => b[1] - a[1]);
}
