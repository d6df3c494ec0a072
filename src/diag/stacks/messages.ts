// V8 quotes the code in some messages, as in "x.f is not a function". This puts the program's own names
// back in place of the compiler's.

import { types } from "node:util";
import { FROZEN_ADVICE, frozenCopies } from "../../values/copy/freeze.ts";

const QUOTES_CODE = / is not (a function|a constructor|(async )?iterable)|^Cannot (destructure|access) /;
const CHANGES_FROZEN =
  /^Cannot (add property .* not extensible$|assign to read only property|delete property|remove|define)/;
const READING_ITEM = "(reading 'Symbol(gort.items)')";
const UNKNOWN = "(intermediate value)";

interface Names {
  prefix: string;
  /** By a name or a member of one. */
  aliases: Map<string, string>;
}

const namesByFile = new Map<string, Names>();

export function addAliases(file: string, prefix: string, aliases: [string, string][]): void {
  namesByFile.set(file, { prefix, aliases: new Map(aliases) });
}

function mayQuoteCode(error: unknown): error is Error {
  if (!types.isNativeError(error)) return false;
  const message = Object.getOwnPropertyDescriptor(error, "message")?.value;
  return typeof message === "string" && /\$|\.value/.test(message) && QUOTES_CODE.test(message);
}

/** For an error that the program is about to see. Only its stack says which module it comes from. */
export function mendMessage(error: unknown): void {
  const message = messageOfTypeError(error);
  if (message.endsWith(READING_ITEM)) (error as Error).message = message.replace(READING_ITEM, "(using an index)");
  // V8 does not say which object it was, so the advice is for any thread that has read a frozen copy.
  else if (frozenCopies.count > 0 && CHANGES_FROZEN.test(message) && !message.endsWith(FROZEN_ADVICE))
    (error as Error).message = `${message}. ${FROZEN_ADVICE}`;
  else if (mayQuoteCode(error)) void error.stack;
}

/** Empty for any other value, and if it cannot be changed. */
function messageOfTypeError(error: unknown): string {
  if (!types.isNativeError(error) || Object.getPrototypeOf(error) !== TypeError.prototype) return "";
  const { value, writable } = Object.getOwnPropertyDescriptor(error, "message") ?? {};
  return writable === true && typeof value === "string" ? value : "";
}

/** Called when an error's stack is first read. `file` is that of its innermost frame outside the runtime. */
export function restoreNames(error: Error, file: string): void {
  const names = namesByFile.get(file);
  if (names === undefined || !mayQuoteCode(error)) return;
  // The compiler writes `(0, a.b)()` for a call without `this`.
  const called = error.message.replace(/\(0 , ([\w$]+\.[\w$]+)\)/g, (all, callee) =>
    names.aliases.has(callee) ? callee : all,
  );
  const message = inSource(called, names).replace(`'${UNKNOWN}' as it is undefined`, (all) =>
    /'\$+(param|item)_\d+'/.test(called) ? "'undefined' as it is undefined" : all,
  );
  Reflect.set(error, "message", message);
}

function inSource(text: string, names: Names): string {
  const { prefix, aliases } = names;
  return text.replace(
    /(?<![\p{ID_Continue}$.])([\p{ID_Continue}$]+)(\.[\p{ID_Continue}$]+)?((?:\(\.\.\.\))*)/gu,
    (all, name: string, member = "", calls: string) => {
      const whole = aliases.get(name + member);
      if (whole !== undefined) return inSource(whole, names) + calls;
      if (!name.startsWith(prefix) || name.length === prefix.length) return all;
      const own = name.slice(prefix.length);
      if (own === "module" && member === ".meta") return UNKNOWN;
      const known = aliases.get(name) ?? IMPLICITS.get(own);
      if (known !== undefined) return inSource(known, names) + member + calls;
      // A variable of the compiler's has a number, and a helper is called.
      return /_\d+$/.test(own) ? UNKNOWN + member + (member && calls) : calls === "" ? all : UNKNOWN;
    },
  );
}

const IMPLICITS = new Map([
  ["this", "this"],
  ["arguments", "arguments"],
  ["newTarget", "new.target"],
]);
