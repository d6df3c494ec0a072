import { Chan, share, spawn } from "gort";

async function countFilled(views: Chan<Uint8Array>): Promise<number> {
  let filled = 0;
  for await (const view of views) filled += view[view.length - 1];
  return filled;
}

/** Makes, sends and drops shared typed arrays of 64 KiB. Returns how many arrived. */
export async function run(count: number): Promise<number> {
  const views = new Chan<Uint8Array>(8);
  const receiver = spawn(countFilled, views);
  const original = new Uint8Array(65_536).fill(1);
  for (let i = 0; i < count; i++) await views.send(share(original));
  views.close();
  return await receiver.join();
}
