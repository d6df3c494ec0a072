#!/usr/bin/env bash
# The full stress campaign: 100,000 seeds with stale reads over 2 to 16 Ps, and ten minutes of chaos.
set -euo pipefail
cd "$(dirname "$0")/.."

# Each line has seeds of its own.
while read -r procs shard seeds; do
  echo "$procs Ps"
  node dist/cli.js stress --stale --procs "$procs" --shard "$shard" --seeds "$seeds"
done <<LINES
2 1/7 315000
3 2/7 210000
4 3/7 119000
6 4/7 28000
8 5/7 17500
12 6/7 5600
16 7/7 4900
LINES

for ((part = 1, end = SECONDS + 600; SECONDS < end; part++)); do
  procs=$((2 + part % 3 * 3))
  echo "chaos, $procs Ps"
  node dist/cli.js stress --mode chaos --procs "$procs" --shard "$part/1000" --seeds 30000
done
