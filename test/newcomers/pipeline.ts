import { Chan, go, WaitGroup } from "gort";
import { digest } from "./work.ts";

type Row = { id: number; name: string; hash?: number };

async function enrich(input: Chan<Row>, output: Chan<Row>, settings: { rounds: number }, wg: WaitGroup) {
  for await (const row of input) {
    row.hash = digest(row.name, settings.rounds);
    await output.send(row);
  }
  wg.done();
}

export async function main() {
  const settings = JSON.parse('{"rounds": 600000}'),
    input = new Chan<Row>(4),
    output = new Chan<Row>(4),
    wg = new WaitGroup();
  wg.add(4);
  for (let i = 0; i < 4; i++) go(enrich, input, output, settings, wg);
  go(async () => {
    for (let id = 0; id < 200; id++) await input.send({ id, name: `n${id}` });
    input.close();
    await wg.wait();
    output.close();
  });
  const byParity: Record<string, Row[]> = {};
  for await (const row of output) (byParity[row.id % 2] ??= []).push(row);
  console.log(byParity[0].length, byParity[1].length);
}
