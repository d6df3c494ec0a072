import fc from "fast-check";
import { expect, test } from "vitest";
import { readCopy } from "../../src/values/copy/read.ts";
import { writeCopy } from "../../src/values/copy/write.ts";
import { COLLECTING, MIGRATING, MORE_PS_THAN_CORES, ONE_P, runCases } from "../support/cases.ts";

runCases(new URL("./values.cases.ts", import.meta.url));
runCases(new URL("./copies.cases.ts", import.meta.url), [ONE_P, MORE_PS_THAN_CORES, COLLECTING]);
runCases(new URL("./busy.cases.ts", import.meta.url), [ONE_P, MORE_PS_THAN_CORES, COLLECTING, MIGRATING]);
runCases(new URL("./handles.cases.ts", import.meta.url), [COLLECTING, MIGRATING]);
runCases(new URL("./pinning.cases.ts", import.meta.url), [MIGRATING]);

test("any plain data comes back equal", () => {
  const kinds = {
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withSparseArray: true,
    withNullPrototype: true,
  };
  const roundTrip = fc.property(fc.anything({ ...kinds, stringUnit: "binary" }), (value) => {
    expect(readCopy(writeCopy(value, "it", () => "").data, () => undefined, false)).toStrictEqual(value);
  });
  fc.assert(roundTrip, { seed: 1, numRuns: 500 });
});
