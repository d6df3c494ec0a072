// Strings, floats and buffers through channels. Twin: go/streams.go.

import { Chan, go } from "gort";

export async function lines(count: number): Promise<number> {
  const text = new Chan<string>(64);
  go(async () => {
    for (let i = 0; i < count; i++) await text.send(`GET /items/${i} HTTP/1.1 200 from the edge cache`);
    text.close();
  });
  let sum = 0;
  for await (const line of text) sum += line.length;
  return sum;
}

const GREETINGS = ["Добрый день, заказ №", "ご注文ありがとうございます #", "Καλημέρα 🌅 παραγγελία "];

/** Go counts a string in other units, so the answer adds up the last characters. */
export async function nonLatin(count: number): Promise<number> {
  const text = new Chan<string>(64);
  go(async () => {
    for (let i = 0; i < count; i++) await text.send(`${GREETINGS[i % 3]}${i}`);
    text.close();
  });
  let sum = 0;
  for await (const line of text) sum += line.charCodeAt(line.length - 1);
  return sum;
}

export async function floats(count: number): Promise<number> {
  const samples = new Chan<number>(64);
  const smoothed = new Chan<number>(64);
  go(async () => {
    for (let i = 0; i < count; i++) await samples.send((i % 1000) / 8 + 0.0625);
    samples.close();
  });
  go(async () => {
    let mean = 0.5;
    for await (const sample of samples) {
      mean = mean / 2 + sample / 2;
      await smoothed.send(mean);
    }
    smoothed.close();
  });
  let sum = 0;
  for await (const mean of smoothed) sum += mean;
  return Math.floor(sum);
}

export async function blocks(count: number): Promise<number> {
  const chunks = new Chan<Uint8Array>(8);
  go(async () => {
    for (let i = 0; i < count; i++) {
      const chunk = new Uint8Array(65_536);
      chunk[100] = i & 7;
      await chunks.send(chunk);
    }
    chunks.close();
  });
  let sum = 0;
  for await (const chunk of chunks) sum += chunk[100];
  return sum;
}
