import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { prints, root, runFile, runSource, startProcess } from "./support/gort.ts";

test("the primes example counts them, under the example policy", async () => {
  const flags = ["--yield-policy", "examples/backlog-policy.ts"];
  expect(await runFile("examples/primes.ts", { flags })).toEqual(prints("78498 primes below a million\n"));
});

test("the HTTP server answers while its background job fills every P", async () => {
  const { child, printed, done } = startProcess(["examples/http-server/server.mjs", "0"]);
  try {
    const url = /http\S+/.exec(await printed("/27\n"))[0];
    expect(await (await fetch(url)).json()).toEqual({ steps: 111, longestFound: expect.any(Number) });
    expect((await fetch(`${url}x`)).status).toBe(400);
  } finally {
    child.kill();
    await done;
  }
});

test("the README's program prints what it says", async () => {
  const [, source] = /```ts\n(.*?)```/s.exec(readFileSync(join(root, "README.md"), "utf8"));
  expect(await runSource(source)).toEqual(prints(`${/\/\/ prints (.*)/.exec(source)[1]}\n`));
});
