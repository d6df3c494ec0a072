// No `catch` or `finally` goes on after a stack overflow that has left a lock of the runtime held. A policy's hook may
// run under one, so each compares with what was held at its `try`.
//
// A goroutine that blocks unwinds with a lock. It passes the detector's `finally` (lines.ts), which so comes later.

import { and, binary, block, declare, dot, type Expression, id, rewrite, statement } from "../ast.ts";
import type { Unit } from "../unit.ts";

export function guardHandlers(unit: Unit): void {
  const held = (): Expression => dot(unit.helper("locks"), "held");
  for (const root of [...unit.hoisted, unit.program]) {
    rewrite(root, (node) => {
      if (node.type !== "TryStatement") return undefined;
      const before = unit.fresh("locked");
      for (const handler of [node.handler?.body, node.finalizer])
        handler?.body.unshift(statement(and(binary(">", held(), id(before)), unit.callHelper("lockWasLeft"))));
      return block([declare("const", id(before), held()), node]);
    });
  }
}
