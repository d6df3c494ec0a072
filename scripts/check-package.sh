#!/usr/bin/env bash
# Installs the packed package in an empty folder, and runs and type-checks programs against it.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
tools=$root/node_modules/.bin

(cd "$root" && npm pack --silent --pack-destination "$folder" >/dev/null)
cd "$folder"
"$tools"/publint --strict ./gort-*.tgz
"$tools"/attw --profile esm-only --quiet ./gort-*.tgz
echo '{ "type": "module", "private": true }' >package.json
npm install --silent ./gort-*.tgz
cp "$root"/test/programs/* .

npx gort run --procs 2 --cpuprofile cpu.pprof closures.ts | diff - closures.out
test -s cpu.pprof
npx gort stress --seeds 5 2>/dev/null | grep '^ok  5 seeds' >/dev/null
cp "$root"/examples/visits.ts .
code=0
npx gort run --race visits.ts >/dev/null 2>race.txt || code=$?
test $code = 66
grep -q 'of Stats.visits' race.txt
cat >visits.test.mjs <<'TEST'
import { rejects } from "node:assert";
import { test } from "node:test";
import { stress } from "gort/test";
test("the race is found", () => rejects(stress("visits.ts", { seeds: 3 }), /of Stats.visits/));
TEST
node --test visits.test.mjs >/dev/null
echo 'export const step = (i: number): number => i;' >workload.mts
npx gort lab yield --procs 2 --policy never --scenario timers --duration 20 --repeat 1 --workload workload.mts \
  --html yield.html 2>/dev/null | grep '^timers' >/dev/null
test -s yield.html
cp "$root"/examples/counters.ts .
npx gort bench counters.ts --procs 2 --filter Private --duration 10 --repeat 1 --format go 2>/dev/null |
  grep '^BenchmarkPrivate-2' >/dev/null
npx gort lab scale counters.ts --procs 2 --filter Common 2>/dev/null | grep 'AtomicInt.value.*counters.ts:6' >/dev/null
echo 'export const twice = (n: number): number => 2 * n;' >app.ts
cat >host.mjs <<'HOST'
import { start } from "gort/host";
process.exitCode = (await (await start("app.ts", { inspect: 0 })).call("twice", 21)) === 42 ? 0 : 1;
HOST
node host.mjs 2>&1 | grep "^Debugger listening" >/dev/null
"$tools"/tsc --noEmit --strict --module nodenext --target es2023 --types node --typeRoots "$root"/node_modules/@types ./*.ts
echo 'export * as gort from "gort"; export * as debug from "gort/debug"; export * as host from "gort/host"; export * as test from "gort/test";' >bare.mts
"$tools"/tsc --noEmit --strict --module nodenext --target es2022 bare.mts

# A workspace with an alias, a package in TypeScript, an installed library that is compiled, and a vitest file.
cp -r "$root"/test/workspace workspace
cd workspace
npm pack --silent ./fan-out >/dev/null
npm install --silent ../gort-*.tgz ./fan-out-*.tgz
ln -s "$root"/node_modules/vitest node_modules/vitest
test "$(timeout 60 npx gort run --procs 2 packages/app/src/main.ts 2>&1)" = 2
"$tools"/vitest run >vitest.txt 2>&1 || { cat vitest.txt; exit 1; }
"$tools"/tsc --project packages/app --typeRoots "$root"/node_modules/@types
grep -q 'jobs: gort.Chan<string>' out/app/src/types.d.ts
echo "the package works"
