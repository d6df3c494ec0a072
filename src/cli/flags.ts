import { UsageError } from "../runtime/common/protocol.ts";
import { didYouMean } from "../runtime/common/suggest.ts";

/** By name: whether a flag takes a value. An optional one follows an equals sign. */
export type FlagSpec = Record<string, "value" | "switch" | "optional">;

export class Flags {
  private readonly values = new Map<string, string[]>();
  /** The arguments that are not flags. */
  readonly rest: string[] = [];

  /** Flags end at the first other argument, or with `anywhere` only at `--`. */
  constructor(command: string, spec: FlagSpec, args: string[], anywhere = false) {
    const pending = [...args];
    while (anywhere ? pending.length > 0 : pending[0]?.startsWith("-")) {
      const argument = pending.shift() as string;
      if (argument === "--") break;
      if (!argument.startsWith("-")) {
        this.rest.push(argument);
        continue;
      }
      const [, name = "", inline] = /^--([^=]+)(?:=(.*))?$/s.exec(argument === "-h" ? "--help" : argument) ?? [];
      const kind = name === "help" ? "switch" : Object.hasOwn(spec, name) ? spec[name] : undefined;
      if (kind === undefined)
        throw new UsageError(
          `unknown flag ${argument}.${didYouMean(
            argument.split("=")[0],
            Object.keys(spec).map((flag) => `--${flag}`),
          )} See gort ${command} --help.`,
        );
      if (kind === "switch" && inline !== undefined) throw new UsageError(`--${name} takes no value`);
      const value = inline ?? (kind === "value" ? pending.shift() : "");
      if (value === undefined) throw new UsageError(`--${name} needs a value`);
      this.values.set(name, [...this.all(name), value]);
    }
    this.rest.push(...pending);
  }

  has(name: string): boolean {
    return this.values.has(name);
  }

  all(name: string): string[] {
    return this.values.get(name) ?? [];
  }

  /** The last value of a flag, parsed. */
  get<T>(name: string, parse: (flag: string, value: string) => T): T | undefined {
    const value = this.all(name).at(-1);
    return value === undefined ? undefined : parse(`--${name}`, value);
  }

  /** The last value of a flag, as a list with commas. An item that is repeated counts once. */
  list<T>(name: string, parse: (flag: string, item: string) => T): T[] | undefined {
    return this.get(name, (flag, value) => [...new Set(value.split(",").map((item) => parse(flag, item)))]);
  }

  text(name: string): string | undefined {
    return this.all(name).at(-1);
  }
}

/** The one of `names` that the user means, in any letter case. */
export function oneOf<T extends string>(what: string, names: readonly T[], given: string): T {
  const found = names.find((name) => name === given.trim().toLowerCase());
  if (found !== undefined) return found;
  throw new UsageError(
    `there is no ${what} ${given}.${didYouMean(given, names)} The ${what}s are ${names.join(", ")}.`,
  );
}
