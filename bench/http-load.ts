// Load for an HTTP server on loopback. The usual tools send a fixed rate in bursts, or wait for each answer, and so hide a queue.

import { Agent, get } from "node:http";
import { setTimeout as delay } from "node:timers/promises";
import { poissonArrivals } from "../src/lab/statistics.ts";

export class Client {
  private readonly agent = new Agent({ keepAlive: true });

  constructor(private readonly origin: string) {}

  fetch(path: string, signal?: AbortSignal): Promise<string> {
    return new Promise((resolve, reject) => {
      get(this.origin + path, { agent: this.agent, signal }, (response) => {
        let body = "";
        response.on("data", (part) => (body += part));
        response.on("end", () => (response.statusCode === 200 ? resolve(body) : reject(new Error(body))));
      }).on("error", reject);
    });
  }

  close(): void {
    this.agent.destroy();
  }
}

/** Each of `clients` sends its next request when it has the last answer. Returns the latencies. */
export async function saturate(send: (n: number) => Promise<unknown>, clients: number, ms: number): Promise<number[]> {
  const latencies: number[] = [];
  const end = performance.now() + ms;
  let sent = 0;
  const client = async (): Promise<void> => {
    for (let start = performance.now(); start < end; start = performance.now()) {
      await send(sent++);
      latencies.push(performance.now() - start);
    }
  };
  await Promise.all(Array.from({ length: clients }, client));
  return latencies;
}

/** Requests arrive at random, whatever the server does. One that gives `false` is not counted. */
export async function arrive(
  send: (n: number) => Promise<unknown>,
  perSecond: number,
  ms: number,
  seed: number,
): Promise<number[]> {
  const latencies: number[] = [];
  const requests: Promise<unknown>[] = [];
  const began = performance.now();
  for (const [n, due] of poissonArrivals(() => perSecond / 1000, ms, seed).entries()) {
    if (began + due > performance.now()) await delay(began + due - performance.now());
    const start = performance.now();
    requests.push(send(n).then((answer) => answer === false || latencies.push(performance.now() - start)));
  }
  await Promise.all(requests);
  return latencies;
}
