// Lets the runtime know which threads use a module-level value that may be per thread. A statement that
// names one first reads a property of a marker. That is a getter the first time, and then a constant
// which nothing uses, so V8 drops the read.

import {
  bodyOf,
  declare,
  dot,
  type Expression,
  forEachChild,
  id,
  isField,
  type Node,
  num,
  propertyName,
  type Statement,
  statement,
  str,
  type T,
  t,
} from "../ast.ts";
import { runsLater } from "../passes/checks.ts";
import type { Binding } from "../scopes.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";

export function markModuleUses(unit: Unit, storage: Storage): void {
  new Uses(unit, storage).visit(unit.program, undefined);
}

class Uses {
  /** By variable, or by member of a namespace. */
  private readonly markers = new Map<string, string>();

  constructor(
    private readonly unit: Unit,
    private readonly storage: Storage,
  ) {}

  /** Adds to `used` the markers for what `node` names outside its own blocks. There is no such set at the top level. */
  visit(node: Node, used: Set<string> | undefined): void {
    const marker = used === undefined ? undefined : this.markerFor(node);
    if (marker !== undefined) used?.add(marker);
    else if (node.type === "BlockStatement" && used !== undefined) node.body = this.inBlock(node.body);
    else if (node.type === "SwitchCase" && used !== undefined) {
      if (node.test) this.visit(node.test, used);
      node.consequent = this.inBlock(node.consequent);
    } else
      forEachChild(node, (child, key) =>
        runsLater(this.unit, node, key) ? this.later(node, child, key) : this.visit(child, used),
      );
  }

  private later(owner: Node, part: Node, key: string): void {
    const used = new Set<string>();
    this.visit(part, used);
    if (used.size === 0 || key === "params") return;
    if (!isField(owner)) bodyOf(owner as T.Function).unshift(...[...used].map((marker) => statement(touch(marker))));
    else if (!t.isClass(part)) owner.value = t.sequenceExpression([...[...used].map(touch), part as Expression]);
  }

  private inBlock(body: Statement[]): Statement[] {
    const marked = new Set<string>();
    return body.flatMap((node) => {
      const used = new Set<string>();
      this.visit(node, used);
      const added = [...used].filter((marker) => marked.size < marked.add(marker).size);
      return [...added.map((marker) => statement(touch(marker))), node];
    });
  }

  private markerFor(node: Node): string | undefined {
    const isMember = node.type === "MemberExpression";
    const binding = this.storage.scopes.bindingOf.get(isMember ? node.object : node);
    if (binding === undefined || !binding.isModuleLevel) return undefined;
    const from = binding.kind === "import" ? this.unit.imported.get(binding.name) : undefined;
    const isNamespace = from !== undefined && from.name === undefined;
    const name = isNamespace && isMember ? propertyName(node) : (from?.name ?? binding.name);
    if (isMember !== isNamespace || name === undefined) return undefined;
    if (from === undefined ? !this.mayBePerThread(binding) : !this.unit.imports[from.source].isProgram)
      return undefined;
    const key = `${from?.source} ${name}`;
    if (!this.markers.has(key)) {
      const marker = this.unit.fresh("use");
      this.markers.set(key, marker);
      const source = from === undefined ? [] : [num(from.source)];
      this.unit.hoisted.push(declare("const", id(marker), this.unit.callModule("markerFor", str(name), ...source)));
    }
    return this.markers.get(key);
  }

  private mayBePerThread({ references }: Binding): boolean {
    const value = references.find(({ use }) => use !== "read")?.value;
    if (value === undefined) return true;
    if (value === "primitive" || this.storage.isPrimitive(value) || t.isFunction(value) || t.isRegExpLiteral(value))
      return false;
    const made =
      value.type === "ConditionalExpression" && this.unit.statics.has(value.alternate) ? value.alternate : value;
    if (made.type === "ClassExpression") return made.body.body.some((member) => isField(member) && member.static);
    const maker = t.isNewExpression(made) || t.isCallExpression(made) ? made.callee : undefined;
    return maker === undefined || this.storage.gortExport(maker) === undefined;
  }
}

function touch(marker: string): Expression {
  return dot(id(marker), "isUsed");
}
