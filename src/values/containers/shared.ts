// Classes whose instances live in the heap. The compiler takes the field declarations out of a
// subclass of Shared and passes them here, where each becomes an accessor on the prototype.

import { type InspectOptions, inspect } from "node:util";
import { allocateSmall } from "../../heap/allocate.ts";
import { storeWord } from "../../heap/barrier.ts";
import { SLOT_WORDS } from "../../heap/size-classes.ts";
import { view } from "../../heap/state.ts";
import { defineType, MAX_FIXED_WORDS, typeNames } from "../../heap/types.ts";
import { isPointer, NULL } from "../../heap/word.ts";
import { MAX_TYPES } from "../../mem/layout.ts";
import { floats, words } from "../../mem/memory.ts";
import { OBSERVED, observe } from "../../mem/observer.ts";
import { RACE, race } from "../../mem/race.ts";
import { alignUp } from "../../mem/struct.ts";
import { builtin } from "../code.ts";
import { describeValue } from "../copy/format.ts";
import { decode, encode } from "../encoding.ts";
import { decoders, defineHandle, Handle, hidden, revalidate } from "../handle.ts";
import { canonical } from "../identity.ts";
import { specialize } from "../specialize.ts";

export type FieldKind = "number" | "boolean" | "value";
/** The compiler renames a private member `#x` to a name that starts with this. */
const PRIVATE_PREFIX = "$private$";

interface SharedField {
  name: string;
  kind: FieldKind;
  offset: number;
}

interface SharedClass {
  readonly name: string;
  readonly prototype: Shared;
  $layout?: { owner: SharedClass; fields: SharedField[]; size: number; allocate(): Shared };
}

/** Instances of a module-level subclass live in the shared heap and are passed by reference. */
export class Shared {
  constructor() {
    const layout = (new.target as SharedClass).$layout;
    if (layout === undefined || layout.owner !== new.target) throw notDeclared(new.target.name);
    // biome-ignore lint/correctness/noConstructorReturn: new and decoded instances then have one hidden class
    return layout.allocate();
  }
}

function notDeclared(name: string): TypeError {
  return new TypeError(
    `class ${name || "(anonymous)"} is not a subclass of Shared that is declared at the top level of a program module`,
  );
}

Object.setPrototypeOf(Shared.prototype, Handle.prototype);
Object.defineProperties(Shared.prototype, {
  toJSON: hidden(function (this: Shared) {
    return plainView(this);
  }),
  [inspect.custom]: hidden(function (this: Shared, depth: number | null, options: InspectOptions) {
    const { name } = this.constructor;
    const handle = canonical(this);
    if (beingInspected.has(handle)) return "[Circular]";
    if (depth !== null && depth < 0) return `[${name}]`;
    beingInspected.add(handle);
    try {
      return `${name} ${inspect(plainView(this), { ...options, depth })}`;
    } finally {
      beingInspected.delete(handle);
    }
  }),
});
builtin(Shared);

const beingInspected = new Set<Shared>();

/** For a Shared object, a plain object with its public fields as they are now. Other values come back as they are. */
export function plainView<T>(value: T): T {
  if (typeof value !== "object" || !(value instanceof Shared)) return value;
  const fields = (value.constructor as SharedClass).$layout?.fields ?? [];
  const names = fields.map(({ name }) => name).filter((name) => !name.startsWith(PRIVATE_PREFIX));
  return Object.fromEntries(names.map((name) => [name, Reflect.get(value, name)])) as T;
}

export function hasField(object: Shared, name: string): boolean {
  return (object.constructor as SharedClass).$layout?.fields.some((field) => field.name === name) ?? false;
}

export function isSharedClass(value: unknown): boolean {
  return value === Shared || (typeof value === "function" && value.prototype instanceof Shared);
}

export function defineSharedClass(owner: SharedClass, type: number, declared: [name: string, kind: FieldKind][]): void {
  const parent = Object.getPrototypeOf(owner) as SharedClass;
  if (parent !== Shared && parent.$layout?.owner !== parent) throw notDeclared(parent.name);
  if (type >= MAX_TYPES) throw new RangeError(`too many Shared classes at ${owner.name}`);
  const inherited = parent.$layout?.fields ?? [];
  const own = declared.filter(([name]) => !inherited.some((field) => field.name === name));
  const { fields, size } = layOut(own, parent.$layout?.size ?? 1);
  if (size > MAX_FIXED_WORDS)
    throw new RangeError(`the fields of ${owner.name} take more than ${MAX_FIXED_WORDS * 4} bytes`);
  for (const field of fields) Object.defineProperty(owner.prototype, field.name, accessors(owner.name, field));

  const all = [...inherited, ...fields];
  const traced = all.filter(({ kind }) => kind === "value").map(({ offset }) => offset);
  const offsets = Object.fromEntries(all.map(({ name, offset }) => [name, offset]));
  const { spanClass } = defineType(type, { name: owner.name, words: alignUp(size, 2), traced, offsets });
  typeNames[type] = owner.name;
  const wrap = defineHandle(type, owner as unknown as { name: string; prototype: Handle });
  const allocate = specialize<() => Shared>(
    { wrap, allocateSmall },
    `() => wrap(allocateSmall(${type}, ${spanClass}, ${SLOT_WORDS[spanClass]}))`,
  );
  Object.defineProperty(owner, "$layout", { value: { owner, fields: all, size, allocate } });
}

/** Numbers go last, so that aligning them wastes one word at most. */
function layOut(declared: [string, FieldKind][], start: number): { fields: SharedField[]; size: number } {
  const fields = declared.map(([name, kind]) => ({ name, kind, offset: 0 }));
  let size = start;
  for (const field of fields) if (field.kind !== "number") field.offset = size++;
  for (const field of fields) {
    if (field.kind !== "number") continue;
    field.offset = alignUp(size, 2);
    size = field.offset + 2;
  }
  return { fields, size };
}

const ACCESSORS: Record<FieldKind, { get: string; set: string }> = {
  number: {
    get: "return floats[at >> 1];",
    set: 'if (typeof value !== "number") refuse(value); floats[at >> 1] = value;',
  },
  boolean: {
    get: "return words[at] !== 0;",
    set: 'if (typeof value !== "boolean") refuse(value); words[at] = value ? 1 : 0;',
  },
  value: {
    get: `const word = words[at];
      if (word === ${NULL}) return null;
      return isPointer(word) ? decoders[words[word] & ${MAX_TYPES - 1}](word) : decode(word);`,
    set: `storeWord(at, value === null ? ${NULL} : value instanceof Handle && value.$epoch === view.epoch ? value.$address : encode(value, where));`,
  },
};

function accessors(className: string, { name, kind, offset }: SharedField): PropertyDescriptor {
  const where = `${className}.${name.replace(/^\$private\$\d+\$/, "#")}`;
  const refuse = (value: unknown): never => {
    throw new TypeError(`${where} is a ${kind} field, and cannot hold ${describeValue(value)}`);
  };
  const locate = (access: string): string =>
    `const at = (this.$epoch === view.epoch ? this.$address : revalidate(this)) + ${offset};` +
    (OBSERVED ? `observe("${access}", at);` : "");
  const note = (access: string): string => (RACE ? `race.access(at - ${offset}, at, "${access}");` : "");
  return specialize(
    {
      words,
      floats,
      view,
      revalidate,
      isPointer,
      decoders,
      decode,
      encode,
      storeWord,
      Handle,
      refuse,
      where,
      observe,
      race,
    },
    `{ get() { ${locate("read")} ${note("read")} ${ACCESSORS[kind].get} }, set(value) { ${locate("write")} ${ACCESSORS[kind].set} ${note("write")} }, configurable: true }`,
  );
}
