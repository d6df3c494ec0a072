import type { Namespace } from "./namespace.ts";

/** Node's own `import()`. It is the one place where loading waits for the real event loop. */
export function importNative(url: string, attributes: ImportAttributes = {}): Promise<Namespace> {
  return import(url, { with: attributes });
}
