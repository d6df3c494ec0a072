/** One of the lab's gort programs. They lie beside this file, both in the source and in dist/. */
export function labProgram(name: string): URL {
  return new URL(`./programs/${name}.ts`, import.meta.url);
}
