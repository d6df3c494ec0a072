// Plain data in the heap: a vector of the references inside it, followed by its bytes.

import { TYPE } from "../heap/types.ts";
import { lengthOf, newVector, slotOf, type Vector } from "../heap/vector.ts";
import { bytesAt, read, write } from "../mem/memory.ts";
import type { Word } from "../mem/struct.ts";
import { describeValue } from "./copy/format.ts";
import { readCopy } from "./copy/read.ts";
import { writeCopy } from "./copy/write.ts";
import { composite, decode } from "./encoding.ts";
import { AddressTable, decoders } from "./handle.ts";
import { describeObstacle, encodePortable, findObstacle } from "./portability.ts";

function referee(value: unknown): true | string {
  const obstacle = findObstacle(value, "onPurpose");
  return obstacle === undefined || describeObstacle(obstacle, describeValue);
}

function encodeComposite(value: unknown, where: string): Word {
  if (typeof value === "function" && referee(value) === true) return encodePortable(value);
  const { data, references } = writeCopy(value, where, referee);
  const count = references.length;
  const copy = newVector(count, TYPE.copy, 1 + Math.ceil(data.length / 4));
  write(slotOf<number>(copy, count), data.length);
  bytesAt(slotOf(copy, count + 1), data.length).set(data);
  for (let i = 0; i < count; i++) write(slotOf(copy, i), encodePortable(references[i]));
  return copy;
}

function decodeCopy(copy: Vector, frozen: boolean): unknown {
  const count = lengthOf(copy);
  const data = bytesAt(slotOf(copy, count + 1), read(slotOf<number>(copy, count)));
  return readCopy(data, (index) => decode(read(slotOf(copy, index))), frozen);
}

/** Reading a shared field in a loop decodes its data once, and gives the same object each time. */
const frozenCopies = new AddressTable<unknown>();

export function installSending(): void {
  composite.encode = encodeComposite;
  composite.receive = (copy) => decodeCopy(copy as Vector, false);
  decoders[TYPE.copy] = (copy: Vector) => frozenCopies.get(copy) ?? frozenCopies.set(copy, decodeCopy(copy, true));
}
