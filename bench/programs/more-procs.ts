import { maxProcs } from "gort";

export async function addProcs(count: number): Promise<number> {
  const before = await maxProcs();
  await maxProcs(before + count);
  return (await maxProcs()) - before;
}
