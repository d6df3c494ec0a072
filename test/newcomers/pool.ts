import { Chan, go, share, WaitGroup } from "gort";
import { digest } from "./work.ts";

interface Job {
  id: number;
  text: string;
}

export async function main() {
  const options = { workers: 4, rounds: 600_000 };
  const jobs = new Chan<Job>(16),
    wg = new WaitGroup(),
    results = share([] as { id: number; hash: number }[]);
  for (let w = 0; w < options.workers; w++) {
    wg.add(1);
    go(async () => {
      for await (const job of jobs) results.push({ id: job.id, hash: digest(job.text, options.rounds) });
      wg.done();
    });
  }
  for (let id = 0; id < 200; id++) await jobs.send({ id, text: `job ${id}` });
  jobs.close();
  await wg.wait();
  console.log(results.length, results.sort((a, b) => a.id - b.id)[7]);
}
