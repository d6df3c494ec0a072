import { Chan, go } from "gort";

async function skynet(parent: Chan<number>, first: number, leaves: number): Promise<void> {
  if (leaves === 1) {
    await parent.send(first);
    return;
  }
  const results = new Chan<number>();
  const share = Math.ceil(leaves / 10);
  let children = 0;
  for (let given = 0; given < leaves; given += share) {
    go(skynet, results, first + given, Math.min(share, leaves - given));
    children++;
  }
  let sum = 0;
  for (let i = 0; i < children; i++) sum += (await results.recv()) as number;
  await parent.send(sum);
}

export async function run(leaves: number): Promise<number> {
  const result = new Chan<number>();
  go(skynet, result, 0, leaves);
  return (await result.recv()) as number;
}
