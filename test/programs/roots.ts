// Shared objects stay alive, and stay themselves, wherever an ordinary program keeps them.
import { Chan, Shared, Slice } from "gort";
import { gc } from "gort/debug";

class Cell extends Shared {
  value: number;
  next: Cell | null = null;
  constructor(value: number) {
    super();
    this.value = value;
  }
}

class Mailbox {
  #chan = new Chan<Cell>(1);
  async put(cell: Cell) {
    await this.#chan.send(cell);
  }
  async take() {
    return await this.#chan.recv();
  }
}

const global = new Cell(1);

export async function main() {
  const list = [new Cell(2), new Cell(3)];
  const byName = new Map([["four", { cell: new Cell(4) }]]);
  const mailbox = new Mailbox();
  await mailbox.put(new Cell(5));
  const hidden = (
    (cell) => () =>
      cell.value
  )(new Cell(6));

  for (let round = 0; round < 3; round++) {
    const garbage = new Slice<Cell>();
    for (let i = 0; i < 100_000; i++) garbage.push(new Cell(-1));
    await gc();
  }

  console.log(
    global.value,
    list.map((c) => c.value),
    byName.get("four")?.cell.value,
    (await mailbox.take())?.value,
    hidden(),
  );
  global.next = global;
  console.log(global.next === global, new Set([global]).has(global.next), [global].includes(global.next));
}
