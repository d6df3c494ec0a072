let specializations = 0;

/** Compiles a function. Each copy has inline caches of its own, which stay monomorphic. */
export function specialize<F>(scope: Record<string, unknown>, source: string): F {
  // V8 shares feedback between functions compiled from equal text, hence the counter.
  const preamble = Object.keys(scope).map((name) => `const ${name} = scope.${name};`);
  return new Function("scope", `"use strict"; /* ${specializations++} */ ${preamble.join("")} return ${source};`)(
    scope,
  );
}

/** A piece of source for each number below `count`. */
export function repeated(count: number, piece: (index: number) => string, separator = ""): string {
  let source = "";
  for (let index = 0; index < count; index++) source += (index === 0 ? "" : separator) + piece(index);
  return source;
}
