import { Chan, go, select } from "gort";

function everyFourth(first: number, items: number): Chan<number> {
  const out = new Chan<number>();
  go(async () => {
    for (let item = first; item < items; item += 4) await out.send(item);
  });
  return out;
}

export async function run(items: number): Promise<number> {
  const a = everyFourth(0, items);
  const b = everyFourth(1, items);
  const c = everyFourth(2, items);
  const d = everyFourth(3, items);
  let sum = 0;
  for (let i = 0; i < items; i++) {
    const { value } = await select({ a, b, c, d });
    sum += value as number;
  }
  return sum;
}
