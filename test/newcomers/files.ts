import { readFile } from "node:fs/promises";
import { spawn } from "gort";
import { digest } from "./work.ts";

export async function main() {
  const hashing = Array.from({ length: 64 }, async (_, i) => {
    const text = await readFile(import.meta.filename, "utf8");
    return await spawn(digest, i + text.slice(0, 6), 2e6).join();
  });
  console.log((await Promise.all(hashing))[5]);
}
