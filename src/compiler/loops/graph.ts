// Which functions may run a loop that must answer the collector. Every place that can hold a function has a key: a
// variable, all properties of one name, all exports of one name, one parameter of all functions of one name. Weights flow
// along the edges, within a module and from one to another. A wrong guess costs speed or a cycle, and changes no value.
//
// This file loads no parser, so a warm start stays quick.

/** A number belongs to one module, and a string to the whole program. */
export type Key = number | string;

export const WEIGHT = { allocates: 1, loops: 2 } as const;
/** Keys that have these weights from the start. */
export const ALLOCATES = "!allocates";
export const LOOPS = "!loops";

/** With a `weight`, it passes that on in place of any that `from` has. */
export type Edge = [from: Key, to: Key, weight?: number];
export type Weights = Map<Key, number>;
/** What the other modules add to the weights of a module's keys. */
export type Given = [key: string, weight: number][];

export function weigh(edges: Edge[], given: Given = []): Weights {
  const leaving = new Map<Key, Edge[]>();
  for (const edge of edges) if (leaving.get(edge[0])?.push(edge) === undefined) leaving.set(edge[0], [edge]);
  const weights: Weights = new Map([[ALLOCATES, WEIGHT.allocates], [LOOPS, WEIGHT.loops], ...given]);
  const pending = [...weights.keys()];
  for (let key = pending.pop(); key !== undefined; key = pending.pop()) {
    for (const [, to, weight = weights.get(key) as number] of leaving.get(key) ?? []) {
      if (weight <= (weights.get(to) ?? 0)) continue;
      weights.set(to, weight);
      pending.push(to);
    }
  }
  return weights;
}

export function weighProgram(modules: Edge[][]): Weights {
  const apart = (key: Key, module: number): Key => (typeof key === "number" ? key * modules.length + module : key);
  return weigh(
    modules.flatMap((edges, i) => edges.map(([from, to, weight]): Edge => [apart(from, i), apart(to, i), weight])),
  );
}

/** Empty if the module would be compiled just as it is alone. */
export function givenTo(edges: Edge[], program: Weights): Given {
  const alone = weigh(edges);
  const sources = [...new Set(edges.map(([from]) => from))];
  const given = sources.flatMap((key): Given => {
    const weight = program.get(key) ?? 0;
    return typeof key === "string" && weight > (alone.get(key) ?? 0) ? [[key, weight]] : [];
  });
  const together = weigh(edges, given);
  return sources.some((key) => together.get(key) === WEIGHT.loops && alone.get(key) !== WEIGHT.loops) ? given : [];
}
