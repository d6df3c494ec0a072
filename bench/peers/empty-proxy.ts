// What V8 alone takes to reach a proxy's trap, which it does for each item or field of shared data.

const proxy = new Proxy({} as { one: number }, { get: () => 1 });

export async function run(count: number): Promise<number> {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += proxy.one;
  return sum;
}
