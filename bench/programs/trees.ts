import { Shared, spawn } from "gort";

const LONG_LIVED_DEPTH = 18;
const SHORT_LIVED_DEPTH = 14;

class Tree extends Shared {
  constructor(
    readonly left: Tree | null,
    readonly right: Tree | null,
  ) {
    super();
  }
}

function build(depth: number): Tree {
  return depth === 0 ? new Tree(null, null) : new Tree(build(depth - 1), build(depth - 1));
}

function count(tree: Tree | null): number {
  return tree === null ? 0 : 1 + count(tree.left) + count(tree.right);
}

async function churn(trees: number, afterTree: () => void): Promise<number> {
  let nodes = 0;
  for (let i = 0; i < trees; i++) {
    nodes += count(build(SHORT_LIVED_DEPTH));
    afterTree();
  }
  return nodes;
}

/** Two goroutines build and drop trees while a large one stays alive. Returns the number of nodes in all. */
export async function growTrees(trees: number, afterTree: () => void): Promise<number> {
  const longLived = build(LONG_LIVED_DEPTH);
  const half = Math.floor(trees / 2);
  const first = spawn(churn, half, afterTree);
  const second = spawn(churn, trees - half, afterTree);
  return (await first.join()) + (await second.join()) + count(longLived);
}

export async function run(trees: number): Promise<number> {
  return await growTrees(trees, () => {});
}
