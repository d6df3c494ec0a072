import { spawn } from "gort";
import { digest } from "./work.ts";

const corpus = async () => Array.from({ length: 400 }, (_, i) => `the quick w${i % 7} fox w${i % 3}`).join("\n");

export async function main() {
  const lines = (await corpus()).split("\n");
  const stop = new Set(["the", "a"]);
  const parts = await Promise.all(
    [0, 1, 2, 3, 4, 5, 6, 7].map((part) =>
      spawn(() => {
        const counts = new Map<string, number>();
        for (const line of lines.slice(part * 50, part * 50 + 50)) {
          digest(line);
          for (const word of line.split(" ")) if (!stop.has(word)) counts.set(word, (counts.get(word) ?? 0) + 1);
        }
        return counts;
      }).join(),
    ),
  );
  console.log(parts.reduce((n, counts) => n + counts.get("w1"), 0));
}
