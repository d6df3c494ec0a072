// The work of programs/everyday/arithmetic.ts, with typed arrays and plain calls.

function multiply(a: Float64Array, b: Float64Array, c: Float64Array, n: number): void {
  for (let i = 0; i < n; i++) {
    for (let k = 0; k < n; k++) {
      const x = a[i * n + k];
      for (let j = 0; j < n; j++) c[i * n + j] += x * b[k * n + j];
    }
  }
}

export async function matrix(n: number): Promise<number> {
  const a = new Float64Array(n * n);
  const b = new Float64Array(n * n);
  const c = new Float64Array(n * n);
  for (let i = 0; i < n * n; i++) {
    a[i] = i % 7;
    b[i] = i % 5;
  }
  multiply(a, b, c, n);
  let sum = 0;
  for (let i = 0; i < n * n; i++) sum += c[i];
  return sum;
}

function fib(n: number): number {
  return n < 2 ? n : fib(n - 1) + fib(n - 2);
}

export async function calls(count: number): Promise<number> {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += fib(28);
  return sum;
}
