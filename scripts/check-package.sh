#!/usr/bin/env bash
# Installs the packed package in an empty folder, and runs and type-checks programs against it.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

(cd "$root" && npm pack --silent --pack-destination "$folder" >/dev/null)
cd "$folder"
echo '{ "type": "module", "private": true }' >package.json
npm install --silent ./gort-*.tgz
cp "$root"/test/programs/* "$root"/examples/http-server/app.ts .

npx gort run --procs 2 closures.ts | diff - closures.out
npx gort lab yield --procs 2 --policy never --scenario timers --duration 20 --repeat 1 2>/dev/null | grep '^timers' >/dev/null
node --input-type=module -e '
  import { start } from "gort/host";
  const { steps } = await (await start("app.ts")).call("handle", 27);
  process.exitCode = steps === 111 ? 0 : 1;'
"$root"/node_modules/.bin/tsc --noEmit --strict --module nodenext --target es2023 --lib es2023,esnext.disposable \
  --types node --typeRoots "$root"/node_modules/@types ./*.ts
echo "the package works"
