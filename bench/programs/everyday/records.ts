// Plain objects through channels. Twin: go/records.go.

import { Chan, go, WaitGroup } from "gort";

interface Order {
  id: number;
  customer: string;
  total: number;
  tags: string[];
}

export async function records(count: number): Promise<number> {
  const orders = new Chan<Order>(64);
  go(async () => {
    for (let id = 0; id < count; id++)
      await orders.send({ id, customer: `customer-${id % 1000}`, total: id / 4, tags: ["new", "paid"] });
    orders.close();
  });
  let sum = 0;
  for await (const order of orders) sum += (order.id % 7) + order.customer.length + order.tags.length;
  return sum;
}

interface Person {
  name: string;
  address: { city: string; zip: number };
  email?: string;
  manager?: { id: number };
}

const CITIES = ["Lisbon", "Reykjavik", "Ulaanbaatar"];

function personNumbered(id: number): Person {
  const person: Person = { name: `person ${id}`, address: { city: CITIES[id % 3], zip: id % 10_000 } };
  if (id % 2 === 0) person.email = `p${id}@example.org`;
  if (id % 5 === 0) person.manager = { id: id % 100 };
  return person;
}

export async function nested(count: number): Promise<number> {
  const people = new Chan<Person>(64);
  go(async () => {
    for (let id = 0; id < count; id++) await people.send(personNumbered(id));
    people.close();
  });
  let sum = 0;
  for await (const { name, address, email, manager } of people)
    sum += name.length + address.city.length + address.zip + (email?.length ?? 0) + (manager?.id ?? 0);
  return sum;
}

type Input =
  | { kind: "click"; x: number; y: number }
  | { kind: "key"; code: string; shift: boolean }
  | { kind: "scroll"; by: number };

export async function shapes(count: number): Promise<number> {
  const inputs = new Chan<Input>(64);
  go(async () => {
    for (let i = 0; i < count; i++) {
      if (i % 3 === 0) await inputs.send({ kind: "click", x: i % 640, y: i % 480 });
      else if (i % 3 === 1) await inputs.send({ kind: "key", code: `Digit${i % 10}`, shift: i % 2 === 0 });
      else await inputs.send({ kind: "scroll", by: (i % 9) / 2 });
    }
    inputs.close();
  });
  let sum = 0;
  for await (const input of inputs) {
    if (input.kind === "click") sum += input.x + input.y;
    else if (input.kind === "key") sum += input.code.length + Number(input.shift);
    else sum += 2 * input.by;
  }
  return sum;
}

interface Reading {
  sensor: string;
  at: number;
  value: number;
}

const BATCH = 100;

export async function batches(count: number): Promise<number> {
  const queue = new Chan<Reading[]>(8);
  go(async () => {
    for (let first = 0; first < count; first += BATCH) {
      const batch: Reading[] = [];
      for (let i = first; i < first + BATCH; i++)
        batch.push({ sensor: `sensor-${i % 50}`, at: 1.7e12 + i, value: (i % 64) / 8 });
      await queue.send(batch);
    }
    queue.close();
  });
  let sum = 0;
  for await (const batch of queue) for (const { sensor, value } of batch) sum += sensor.length + 8 * value;
  return sum;
}

interface Request {
  path: string;
  user: number;
  reply: Chan<{ status: number; body: string }>;
}

const CLIENTS = 8;
const SERVERS = 4;

export async function requests(count: number): Promise<number> {
  const queue = new Chan<Request>(16);
  const sums = new Chan<number>(CLIENTS);
  const servers = new WaitGroup();
  servers.add(SERVERS);
  for (let i = 0; i < SERVERS; i++) {
    go(async () => {
      for await (const { path, user, reply } of queue)
        await reply.send({ status: user % 10 === 0 ? 404 : 200, body: `you asked for ${path}` });
      servers.done();
    });
  }
  for (let client = 0; client < CLIENTS; client++) {
    go(async () => {
      const reply: Request["reply"] = new Chan(1);
      let sum = 0;
      for (let user = client; user < count; user += CLIENTS) {
        await queue.send({ path: `/users/${user % 1000}`, user, reply });
        const answer = await reply.recv();
        if (answer !== undefined) sum += answer.status + answer.body.length;
      }
      await sums.send(sum);
    });
  }
  let total = 0;
  for (let i = 0; i < CLIENTS; i++) total += (await sums.recv()) as number;
  queue.close();
  await servers.wait();
  return total;
}
