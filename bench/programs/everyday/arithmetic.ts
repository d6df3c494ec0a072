// Calls and loops that never block. Twins: peers/arithmetic.ts and go/arithmetic.go.

import { backgroundYield, Slice, spawn } from "gort";

async function multiply(a: Slice<number>, b: Slice<number>, c: Slice<number>, n: number, from: number, to: number) {
  for (let i = from; i < to; i++) {
    for (let k = 0; k < n; k++) {
      const x = a.get(i * n + k);
      for (let j = 0; j < n; j++) c.set(i * n + j, c.get(i * n + j) + x * b.get(k * n + j));
    }
  }
}

/** Another goroutine takes the rows before `split`. */
async function product(n: number, split: number): Promise<number> {
  const a = Slice.f64(n * n);
  const b = Slice.f64(n * n);
  const c = Slice.f64(n * n);
  for (let i = 0; i < n * n; i++) {
    a.set(i, i % 7);
    b.set(i, i % 5);
  }
  const upper = spawn(multiply, a, b, c, n, 0, split);
  await multiply(a, b, c, n, split, n);
  await upper.join();
  let sum = 0;
  for (let i = 0; i < n * n; i++) sum += c.get(i);
  return sum;
}

export async function matrix(n: number): Promise<number> {
  return await product(n, 0);
}

export async function parallelMatrix(n: number): Promise<number> {
  return await product(n, n >> 1);
}

async function fib(n: number): Promise<number> {
  return n < 2 ? n : (await fib(n - 1)) + (await fib(n - 2));
}

export async function calls(count: number): Promise<number> {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += await fib(28);
  return sum;
}

export async function inlineSteps(rounds: number): Promise<number> {
  let x = 1;
  for (let round = 0; round < rounds; round++) {
    for (let i = 0; i < 800; i++) x = (Math.imul(x, 1664525) + 1013904223) | 0;
    await backgroundYield();
  }
  return x;
}

function step(from: number): number {
  let x = from;
  for (let i = 0; i < 800; i++) x = (Math.imul(x, 1664525) + 1013904223) | 0;
  return x;
}

export async function calledSteps(rounds: number): Promise<number> {
  let x = 1;
  for (let round = 0; round < rounds; round++) {
    x = step(x);
    await backgroundYield();
  }
  return x;
}
