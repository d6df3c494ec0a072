// Makes the Ps' bundle a script whose value is a function of `ScriptMeta` (src/runtime/proc-script.ts).

const IMPORT = /^import \{(.*)\} from (".*");$/gm;

/** V8 keeps a script's source on each thread, at two bytes for a character if one is not Latin-1. */
function inAscii(code: string): string {
  return code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function asScript(code: string): string {
  const body = code
    .replace(IMPORT, (_, names, id) => `const {${names.replaceAll(" as ", ": ")}} = $meta.require(${id});`)
    .replace("return import(url, ", "return $meta.import(url, ")
    .replace(/^export \{\s*\};?$/m, "")
    .replace(/(?<!`)import\.meta/g, "$$meta"); // A message quotes it in backticks.
  return inAscii(`(function ($meta) {\n"use strict";\n${body}\n})`);
}
