import { Chan, go } from "gort";

export async function run(roundTrips: number): Promise<number> {
  const ping = new Chan<number>();
  const pong = new Chan<number>();
  go(async () => {
    for await (const n of ping) await pong.send(n + 1);
  });
  let n = 0;
  for (let i = 0; i < roundTrips; i++) {
    await ping.send(n);
    n = (await pong.recv()) as number;
  }
  ping.close();
  return n;
}
