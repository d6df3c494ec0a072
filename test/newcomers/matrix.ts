import { spawn } from "gort";
import { digest } from "./work.ts";

export async function main() {
  const n = 160;
  const a = Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => (i + j) % 5));
  const b = Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => (i * j) % 7));
  const rows = await Promise.all(
    a.map((_, i) =>
      spawn(() => {
        digest("x");
        return b[0].map((_, j) => a[i].reduce((sum, x, k) => sum + x * b[k][j], 0));
      }).join(),
    ),
  );
  console.log(rows[3][4]);
}
