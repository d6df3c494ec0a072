import { procId, share } from "gort";

const procs = share(new Set<number>());
/** About a millisecond. */
export function digest(text: string, rounds = 300_000): number {
  procs.add(procId());
  let h = 0;
  for (let i = 0; i < rounds; i++) h = (Math.imul(h, 31) + text.charCodeAt(i % text.length)) | 0;
  return h >>> 0;
}
process.on("exit", () => console.log(procs.size > 1 ? "parallel" : "serial"));
