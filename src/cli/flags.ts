import { UsageError } from "../runtime/protocol.ts";

/** By name: whether a flag takes a value. */
export type FlagSpec = Record<string, "value" | "switch">;

export class Flags {
  private readonly values = new Map<string, string[]>();
  /** Everything from the first argument that is not a flag. */
  readonly rest: string[];

  constructor(command: string, spec: FlagSpec, args: string[]) {
    const pending = [...args];
    while (pending[0]?.startsWith("-")) {
      const argument = pending.shift() as string;
      if (argument === "--") break;
      const [, name = "", inline] = /^--([^=]+)(?:=(.*))?$/s.exec(argument === "-h" ? "--help" : argument) ?? [];
      const kind = name === "help" ? "switch" : Object.hasOwn(spec, name) ? spec[name] : undefined;
      if (kind === undefined) throw new UsageError(`unknown flag ${argument}. See gort ${command} --help.`);
      if (kind === "switch" && inline !== undefined) throw new UsageError(`--${name} takes no value`);
      const value = kind === "switch" ? "" : (inline ?? pending.shift());
      if (value === undefined) throw new UsageError(`--${name} needs a value`);
      this.values.set(name, [...this.all(name), value]);
    }
    this.rest = pending;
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

  text(name: string): string | undefined {
    return this.all(name).at(-1);
  }
}
