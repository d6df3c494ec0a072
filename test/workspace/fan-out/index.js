import { ErrGroup } from "gort";

export async function fanOut(items, fn) {
  const group = new ErrGroup();
  for (const item of items) group.go(() => fn(item));
  await group.wait();
}
