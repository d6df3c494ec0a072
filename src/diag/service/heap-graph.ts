// The reachable heap as named nodes and edges, in the terms of a V8 heap snapshot.

import { forEachFinalizerRoot } from "../../gc/finalizers.ts";
import { forEachPointer } from "../../gc/marking/mark.ts";
import { forEachGlobalRoot } from "../../gc/marking/roots.ts";
import { forEachSpan, Span, spanOf } from "../../heap/span.ts";
import { TYPE, typeOf } from "../../heap/types.ts";
import { type Block, blockBytes, slotOf, VECTOR_HEADER_WORDS, type Vector } from "../../heap/vector.ts";
import { intOf, isPointer } from "../../heap/word.ts";
import { WORD_BYTES } from "../../mem/layout.ts";
import { get, getFloat, read } from "../../mem/memory.ts";
import { G } from "../../sched/layout.ts";
import { allGoroutines } from "../../sched/running/goroutine.ts";
import { forEachFrame } from "../../sched/running/stack.ts";
import { sites } from "../../values/suspension.ts";
import { frameAt, readableName } from "../stacks/catalog.ts";
import { describeStatus } from "../stacks/traceback.ts";
import { ObjectIndex } from "./object-index.ts";
import { heldLocally, type World } from "./stopped-world.ts";

export type NodeType = "synthetic" | "object" | "array" | "string" | "closure" | "number" | "native";

/** Edges belong to the last node before them. Nodes are numbered in the order that they come. */
export interface GraphSink {
  node(type: NodeType, name: string, id: number, bytes: number): void;
  edge(name: string | number, target: number): void;
}

const MAX_NAME_BYTES = 200;
/** The root, and the three groups under it. */
const GROUPS = 4;

function describe(object: number, typeName: string): [NodeType, string] {
  switch (typeOf(object)) {
    case TYPE.latin1:
    case TYPE.utf16:
      return [
        "string",
        blockBytes(object as Block).toString(typeName === "utf16" ? "utf16le" : "latin1", 0, MAX_NAME_BYTES),
      ];
    case TYPE.vector:
    case TYPE.bytes:
      return ["array", `(${typeName})`];
    case TYPE.float:
      return ["number", "(number)"];
    case TYPE.closure:
      return ["closure", frameAt(-intOf(read(slotOf(object as Vector, 0))))?.name ?? ""];
    case TYPE.copy:
      return ["object", "(copied data)"];
    default:
      return ["object", typeName];
  }
}

export function walkHeap(world: World, sink: GraphSink): void {
  const index = new ObjectIndex();
  const edge = (name: string | number, word: number): void =>
    void (isPointer(word) && sink.edge(name, GROUPS + index.add(word)));
  const [{ typeNames, layouts }] = world;
  const fieldNames = layouts.map(
    (layout) => new Map(Object.entries(layout?.offsets ?? {}).map(([name, offset]) => [offset, readableName(name)])),
  );

  sink.node("synthetic", "", 1, 0);
  for (let group = 1; group < GROUPS; group++) sink.edge(group, group);
  sink.node("synthetic", "(GC roots)", 3, 0);
  let count = 0;
  forEachGlobalRoot((word) => edge(count++, word));
  forEachSpan((span) => forEachFinalizerRoot(span, (word) => edge(count++, word)));
  sink.node("object", "Goroutines", 5, 0);
  for (const g of allGoroutines()) edge(`goroutine ${getFloat(g, G.id)} [${describeStatus(g)}]`, g);
  sink.node("object", "Module-level variables", 7, 0);
  const seen = new Set<string>();
  for (const [name, objects] of world.flatMap(({ lasting }) => lasting)) {
    for (const object of objects) if (seen.size < seen.add(`${object} ${name}`).size) edge(name, object);
  }

  const stacks = new Set<number>();
  for (let i = 0; i < index.objects.length; i++) {
    const object = index.objects[i];
    const type = typeOf(object);
    sink.node(...describe(object, typeNames[type]), 2 * object + 1, get(spanOf(object), Span.slotWords) * WORD_BYTES);
    if (type === TYPE.goroutine) walkFrames(object as G);
    if (!stacks.has(object))
      forEachPointer(object, (target, offset) =>
        edge(fieldNames[type]?.get(offset) ?? offset - VECTOR_HEADER_WORDS, target),
      );
  }

  /** A goroutine holds its variables itself, by their names. */
  function walkFrames(g: G): void {
    stacks.add(get(g, G.stack));
    forEachFrame(g, Infinity, (site, first, length) => {
      const { functionName = "", names = [] } = sites[site]?.file ? sites[site] : {};
      for (let i = 0; i < length; i++)
        edge(
          i < names.length ? `${names[i]} in ${functionName}` : "(argument)",
          read(slotOf(get(g, G.stack) as Vector, first + i)),
        );
    });
    for (const object of heldLocally(world, g)) edge("(through a local value)", object);
  }
}
