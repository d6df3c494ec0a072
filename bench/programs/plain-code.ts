// Plain functions whose loops can answer the collector. Node runs this same file, without gort's compiler.

const ITEMS = 10_000;

function dot(a: Float64Array, b: Float64Array, count: number): number {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += a[i] * b[i];
  return sum;
}

export async function products(rounds: number): Promise<number> {
  const numbers = new Float64Array(ITEMS).fill(1.5);
  let sum = 0;
  for (let round = 0; round < rounds; round++) sum += dot(numbers, numbers, ITEMS);
  return sum;
}

interface Folder {
  name: string;
  children: Folder[];
}

function folder(name: string, depth: number): Folder {
  return { name, children: depth === 0 ? [] : ["a", "b", "c"].map((part) => folder(`${name}/${part}`, depth - 1)) };
}

function list({ name, children }: Folder, names: string[]): string[] {
  names.push(name);
  for (const child of children) list(child, names);
  return names;
}

export async function folders(rounds: number): Promise<number> {
  const root = folder("", 8);
  let count = 0;
  for (let round = 0; round < rounds; round++) count += list(root, []).length;
  return count;
}

interface Job {
  priority: number;
}

class Queue {
  readonly jobs: Job[] = [];

  insert(job: Job): void {
    const { jobs } = this;
    let at = jobs.length;
    for (; at > 0 && jobs[(at - 1) >> 1].priority > job.priority; at = (at - 1) >> 1) jobs[at] = jobs[(at - 1) >> 1];
    jobs[at] = job;
  }

  take(): Job {
    const [first] = this.jobs;
    const last = this.jobs.pop() as Job;
    if (this.jobs.length > 0) this.sink(last);
    return first;
  }

  private sink(job: Job): void {
    const { jobs } = this;
    let at = 0;
    for (;;) {
      let child = 2 * at + 1;
      if (child + 1 < jobs.length && jobs[child + 1].priority < jobs[child].priority) child++;
      if (child >= jobs.length || jobs[child].priority >= job.priority) break;
      jobs[at] = jobs[child];
      at = child;
    }
    jobs[at] = job;
  }
}

function schedule(count: number): number {
  const queue = new Queue();
  let sum = 0;
  for (let i = 0; i < count; i++) {
    queue.insert({ priority: i + ((i * 7919) % 1009) });
    if (i >= 1000) sum += queue.take().priority % 7;
  }
  return sum;
}

export async function jobs(count: number): Promise<number> {
  return schedule(count);
}
