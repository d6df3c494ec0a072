import { once } from "node:events";
import { createServer } from "node:http";
import { go, Mutex, Semaphore, share, WaitGroup } from "gort";
import { digest } from "./work.ts";

export async function main() {
  const server = createServer((req, res) => {
    const n = Number(req.url.slice(1));
    res.end(
      [2 * n + 1, 2 * n + 2, n >> 1]
        .filter((k) => k < 120)
        .map((k) => `<a href="/${k}">`)
        .join(""),
    );
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const base = new URL(`http://127.0.0.1:${server.address().port}`).href;
  const visited = share(new Set(["/0"])),
    titles = share(new Map<string, number>()),
    lock = new Mutex(),
    limit = new Semaphore(8),
    wg = new WaitGroup();
  async function crawl(path: string) {
    await limit.acquire();
    const html = await (await fetch(new URL(path, base))).text();
    limit.release();
    titles.set(path, digest(html, 1_500_000));
    for (const [, link] of share([...html.matchAll(/href="(.*?)"/g)])) {
      await lock.lock();
      if (!visited.has(link)) {
        visited.add(link);
        wg.add(1);
        go(crawl, link);
      }
      lock.unlock();
    }
    wg.done();
  }
  wg.add(1);
  go(crawl, "/0");
  await wg.wait();
  server.close();
  server.closeAllConnections();
  console.log(visited.size, titles.size, titles.get("/5"));
}
