// Writes the heap in the format of Chrome DevTools. The world goes on while the file is written.

import { type GraphSink, type NodeType, walkHeap } from "./heap-graph.ts";
import { withWorldStopped } from "./stopped-world.ts";
import { TextFile } from "./text-file.ts";

const FORMAT_VERSION = 1;
const PATIENCE_MS = 10_000;

const NODE_FIELDS = ["type", "name", "id", "self_size", "edge_count", "trace_node_id", "detachedness"];
// biome-ignore format: a table
const NODE_TYPES = [
  "hidden", "array", "string", "object", "code", "closure", "regexp", "number", "native", "synthetic",
  "concatenated string", "sliced string", "symbol", "bigint",
];
const EDGE_FIELDS = ["type", "name_or_index", "to_node"];
const EDGE_TYPES = ["context", "element", "property", "internal", "hidden", "shortcut", "weak"];
const META = {
  node_fields: NODE_FIELDS,
  node_types: [NODE_TYPES, "string", "number", "number", "number", "number", "number"],
  edge_fields: EDGE_FIELDS,
  edge_types: [EDGE_TYPES, "string_or_number", "node"],
  trace_function_info_fields: ["function_id", "name", "script_name", "script_id", "line", "column"],
  trace_node_fields: ["id", "function_info_index", "count", "size", "children"],
  sample_fields: ["timestamp_us", "last_assigned_id"],
  location_fields: ["object_index", "script_id", "line", "column"],
};

/** Rows of whole numbers, outside V8's heap. */
class Rows {
  private values = new Uint32Array(1024);
  private length = 0;

  constructor(private readonly width: number) {}

  get count(): number {
    return this.length / this.width;
  }

  add(...row: number[]): void {
    if (this.length + this.width > this.values.length) {
      const longer = new Uint32Array(2 * this.values.length);
      longer.set(this.values);
      this.values = longer;
    }
    this.values.set(row, this.length);
    this.length += this.width;
  }

  increaseInLast(column: number): void {
    this.values[this.length - this.width + column]++;
  }

  writeTo(file: TextFile): void {
    for (let i = 0; i < this.length; i += this.width)
      file.write(`${i === 0 ? "" : ","}${this.values.subarray(i, i + this.width)}\n`);
  }
}

class Snapshot implements GraphSink {
  private readonly nodes = new Rows(NODE_FIELDS.length);
  private readonly edges = new Rows(EDGE_FIELDS.length);
  private readonly strings = [""];
  private readonly numbers = new Map<string, number>();

  private numberOf(text: string): number {
    if (!this.numbers.has(text)) this.numbers.set(text, this.strings.push(text) - 1);
    return this.numbers.get(text) as number;
  }

  node(type: NodeType, name: string, id: number, bytes: number): void {
    const nameNumber = type === "string" ? this.strings.push(name) - 1 : this.numberOf(name);
    this.nodes.add(NODE_TYPES.indexOf(type), nameNumber, id, bytes, 0, 0, 0);
  }

  edge(name: string | number, target: number): void {
    const isElement = typeof name === "number";
    this.edges.add(
      EDGE_TYPES.indexOf(isElement ? "element" : "property"),
      isElement ? name : this.numberOf(name),
      target * NODE_FIELDS.length,
    );
    this.nodes.increaseInLast(NODE_FIELDS.indexOf("edge_count"));
  }

  writeTo(file: TextFile): void {
    const header = {
      meta: META,
      node_count: this.nodes.count,
      edge_count: this.edges.count,
      trace_function_count: 0,
      gort_format_version: FORMAT_VERSION,
    };
    file.write(`{"snapshot":${JSON.stringify(header)},\n"nodes":[`);
    this.nodes.writeTo(file);
    file.write('],\n"edges":[');
    this.edges.writeTo(file);
    file.write('],\n"trace_function_infos":[],\n"trace_tree":[],\n"samples":[],\n"locations":[],\n"strings":[');
    for (const [i, text] of this.strings.entries()) file.write(`${i === 0 ? "" : ",\n"}${JSON.stringify(text)}`);
    file.write("]}\n");
  }
}

export async function writeHeapSnapshot(path: string): Promise<void> {
  const snapshot = new Snapshot();
  await withWorldStopped(PATIENCE_MS, (world) => walkHeap(world, snapshot));
  const file = new TextFile(path);
  try {
    snapshot.writeTo(file);
  } finally {
    file.close();
  }
}
