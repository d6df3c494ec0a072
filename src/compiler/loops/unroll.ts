// A poll in each turn makes the tightest loops twice as slow. So a small innermost loop polls once in several turns:
//
//   for (…; test; update, poll) body   becomes   for (…; test; update, poll) { body; update; if (!test) break; body; }
//
// V8 then checks its own stack less often too, which pays for the poll.

import { block, contains, type Node, not, type Statement, statement, type T, t, walk } from "../ast.ts";
import type { Unit } from "../unit.ts";

/** The most nodes of the source that the turns of one poll may have. */
const MAX_NODES = 160;

/** A function and a tagged template have an identity. A loop that searches is mostly short, and should stay small enough to inline. */
const forbidsCopies = (node: Node): boolean =>
  t.isFunction(node) || t.isClass(node) || t.isTaggedTemplateExpression(node) || t.isReturnStatement(node);

export function turnsPerPoll(loop: T.Loop): number {
  let nodes = 0;
  walk(loop, () => ++nodes <= MAX_NODES);
  return nodes > MAX_NODES || contains(loop, forbidsCopies)
    ? 1
    : ([4, 2].find((turns) => turns * nodes <= MAX_NODES) ?? 1);
}

export function unrollLoops(unit: Unit): void {
  if (unit.isForRaces) return;
  const visit = (node: Node): void => {
    const turns = unit.loops.unrolled.get(node) ?? 1;
    if (turns > 1 && unit.loops.unrolled.delete(node)) unroll(node as T.ForStatement, turns);
  };
  for (const root of [...unit.hoisted, unit.program]) walk(root, visit);
}

function unroll(loop: T.ForStatement, turns: number): void {
  const updates = (loop.update as T.SequenceExpression).expressions.slice(0, -1).map(statement);
  const leaving = loop.test ? [t.ifStatement(not(loop.test), t.breakStatement())] : [];
  const turn = block([block([loop.body]), ...updates, ...leaving]);
  const copies = Array.from({ length: turns - 1 }, (): Statement[] => t.cloneNode(turn).body);
  loop.body = block([...copies.flat(), loop.body]);
}
