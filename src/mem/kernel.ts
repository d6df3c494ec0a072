// The atomic instructions as a WebAssembly module, assembled here because it has only a few
// instructions. V8 calls these faster than the Atomics builtins.
//
// Filling and copying are loops over whole words, because another thread may read or write those
// meanwhile. `memory.fill`, `memory.copy` and the typed array methods end in libc, which may move single bytes.

export interface Kernel {
  load(address: number): number;
  exchange(address: number, value: number): number;
  /** These four return the old value. */
  add(address: number, delta: number): number;
  and(address: number, mask: number): number;
  or(address: number, mask: number): number;
  compareExchange(address: number, expected: number, next: number): number;
  /** The same for an aligned float, by its bits. */
  compareExchangeFloat(address: number, expected: number, next: number): number;
  /** Replaces an aligned pair of words that holds (low, high) with (nextLow, high + 1). Returns 1 if it did. */
  advancePair(address: number, low: number, high: number, nextLow: number): number;
  /** Puts (low, high) in an aligned pair of words, and what was there at `saved`. */
  exchangePair(address: number, low: number, high: number, saved: number): void;
  /** These two tear no word, and no pair of words that starts at an even address. `count` is in words. */
  fill(address: number, word: number, count: number): void;
  /** The ranges may overlap if `to` is the lower. */
  copy(to: number, from: number, count: number): void;
}

const I32 = 0x7f;
const F64 = 0x7c;
const argument = (index: number): number[] => [0x20, index];
const constant = (small: number): number[] => [0x41, small];
const inBytes = (index: number): number[] => [...argument(index), ...constant(2), 0x74];
const atomic = (opcode: number): number[] => [0xfe, opcode, 2, 0];
const readModifyWrite = (opcode: number) => ({
  params: 2,
  results: 1,
  code: [inBytes(0), argument(1), atomic(opcode)],
});
const widened = (code: number[]): number[] => [...code, 0xad];
const pair = (low: number[], high: number[]): number[] => [...widened(low), ...widened(high), 0x42, 32, 0x86, 0x84];
const oldPair = pair(argument(1), argument(2));
const newPair = pair(argument(3), [...argument(2), ...constant(1), 0x6a]);

const [TARGET, SOURCE, COUNT] = [0, 1, 2];
const advance = (index: number, by: number): number[] => [
  ...argument(index),
  ...constant(by & 0x7f),
  0x6a,
  0x21,
  index,
];
const WORD = { words: 1, load: [0x28, 2], store: [0x36, 2] };
const PAIR = { words: 2, load: [0x29, 3], store: [0x37, 3] };
type Width = typeof WORD;

/** A loop that stores `stores` values in each turn, for as long as that many are left. */
function storing(width: Width, stores: number, isCopy: boolean): number[] {
  const step = width.words * stores;
  const filler = width === PAIR ? pair(argument(SOURCE), argument(SOURCE)) : argument(SOURCE);
  const moves = Array.from({ length: stores }, (_, i) => {
    const offset = 4 * width.words * i;
    const value = isCopy ? [...inBytes(SOURCE), ...width.load, offset] : filler;
    return [...inBytes(TARGET), ...value, ...width.store, offset];
  });
  const leaveIfDone = [...argument(COUNT), ...constant(step), 0x48, 0x0d, 1];
  const onward = [...advance(TARGET, step), ...(isCopy ? advance(SOURCE, step) : []), ...advance(COUNT, -step)];
  return [0x02, 0x40, 0x03, 0x40, ...leaveIfDone, ...moves.flat(), ...onward, 0x0c, 0, 0x0b, 0x0b];
}

interface Definition {
  params: number;
  results: number;
  /** Of the result, and of all parameters but the first. The default is I32. */
  type?: number;
  code: number[][];
}

function bulk(isCopy: boolean): Definition {
  const addressBits = isCopy ? [...argument(TARGET), ...argument(SOURCE), 0x72] : argument(TARGET);
  const ifEven = [...addressBits, ...constant(1), 0x71, 0x45, 0x04, 0x40];
  const code = [ifEven, storing(PAIR, 16, isCopy), storing(PAIR, 1, isCopy), [0x0b], storing(WORD, 1, isCopy)];
  return { params: 3, results: 0, code };
}

const FUNCTIONS: Record<keyof Kernel, Definition> = {
  load: { params: 1, results: 1, code: [inBytes(0), atomic(0x10)] },
  exchange: readModifyWrite(0x41),
  add: readModifyWrite(0x1e),
  and: readModifyWrite(0x2c),
  or: readModifyWrite(0x33),
  compareExchange: { params: 3, results: 1, code: [inBytes(0), argument(1), argument(2), atomic(0x48)] },
  compareExchangeFloat: {
    params: 3,
    results: 1,
    type: F64,
    code: [inBytes(0), argument(1), [0xbd], argument(2), [0xbd], [0xfe, 0x49, 3, 0], [0xbf]],
  },
  advancePair: { params: 4, results: 1, code: [inBytes(0), oldPair, newPair, [0xfe, 0x49, 3, 0], oldPair, [0x51]] },
  exchangePair: {
    params: 4,
    results: 0,
    code: [inBytes(3), inBytes(0), pair(argument(1), argument(2)), [0xfe, 0x42, 3, 0], [...PAIR.store, 0]],
  },
  fill: bulk(false),
  copy: bulk(true),
};

const leb128 = (n: number): number[] => (n < 0x80 ? [n] : [(n & 0x7f) | 0x80, ...leb128(n >>> 7)]);
const sized = (content: number[]): number[] => [...leb128(content.length), ...content];
const vector = (items: number[][]): number[] => [...leb128(items.length), ...items.flat()];
const section = (id: number, items: number[][]): number[] => [id, ...sized(vector(items))];
const text = (name: string): number[] => sized([...Buffer.from(name)]);
const repeated = (count: number, type = I32): number[] => new Array<number>(count).fill(type);

export function assemble(): Uint8Array {
  const functions = Object.entries(FUNCTIONS);
  const magicAndVersion = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
  const sharedMemory = [2, 3, ...leb128(1), ...leb128(65536)];
  const types = functions.map(([, f]) => [
    0x60,
    ...sized([I32, ...repeated(f.params - 1, f.type)]),
    ...sized(repeated(f.results, f.type)),
  ]);
  const imports = [[...text("gort"), ...text("memory"), ...sharedMemory]];
  const declarations = functions.map((_, index) => [index]);
  const exported = functions.map(([name], index) => [...text(name), 0, index]);
  const bodies = functions.map(([, f]) => sized([0, ...f.code.flat(), 0x0b]));
  return new Uint8Array([
    ...magicAndVersion,
    ...section(1, types),
    ...section(2, imports),
    ...section(3, declarations),
    ...section(7, exported),
    ...section(10, bodies),
  ]);
}

export function instantiateKernel(memory: WebAssembly.Memory): Kernel {
  return new WebAssembly.Instance(new WebAssembly.Module(assemble()), { gort: { memory } })
    .exports as unknown as Kernel;
}
