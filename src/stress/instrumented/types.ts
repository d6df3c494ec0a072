import * as real from "../../heap/types.ts";
import type { Layout } from "../../mem/struct.ts";

export * from "../../heap/types.ts";

/** By type, for naming fields. */
export const layouts: Layout[] = [];

export function defineType<K extends string>(id: number, layout: Layout<K>, spanClass?: number): real.FixedType<K> {
  layouts[id] = layout;
  return real.defineType(id, layout, spanClass);
}
