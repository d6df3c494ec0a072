import { describeValue, isAbortSignal, isPlainObject } from "../values/copy/format.ts";

function refuse(what: string, names: readonly string[], problem: string): never {
  throw new TypeError(`${what} takes { ${names.join(", ")} }, ${problem}`);
}

/** `includes` is slow here, since the runtime has replaced it. */
function isAmong(names: readonly string[], name: string): boolean {
  for (let i = 0; i < names.length; i++) if (names[i] === name) return true;
  return false;
}

export function checkOptions(what: string, names: readonly string[], options: unknown): void {
  if (!isPlainObject(options)) refuse(what, names, `not ${describeValue(options)}`);
  for (const name in options)
    if (!isAmong(names, name) && Object.hasOwn(options, name)) refuse(what, names, `and no ${name}`);
}

export function checkSignal(signal: unknown): void {
  if (signal !== undefined && !isAbortSignal(signal))
    throw new TypeError(`a signal is an AbortSignal, not ${describeValue(signal)}`);
}
