#!/usr/bin/env bash
# npm run test:stalled [-- vitest's arguments]: runs the tests while their threads lose their cores at random.
# It needs Linux and a C compiler.
set -euo pipefail
cd "$(dirname "$0")/.."
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT

cc -O2 -shared -fPIC -o "$folder/stall.so" scripts/stall.c -ldl -lrt
npm run --silent build -- --no-types
LD_PRELOAD="$folder/stall.so" npx vitest run --maxWorkers 6 "$@"
