// What plan.ts leaves for the passes that write the code.

import type { Node } from "../ast.ts";

/** The module's top level, or a function, that makes records. */
export interface Holder {
  /** The function in the source, where this is a copy of it. */
  origin: Node;
  /** The position of the parameter for its caller's record, if it has one. */
  slot?: number;
  /** Calls that the compiler does not see may reach it. */
  escapes: boolean;
}

export interface PlannedCall {
  slot: number;
  /** The callee is sure to take a record there. Otherwise the call asks. */
  isSure: boolean;
  /** It is sure not to be async. */
  isPlain: boolean;
  /** In a function that calls itself: the constant parameters that it passes on in their places. */
  passesOn: string[];
  /** See passes/handles.ts. */
  mayHide?: boolean;
}

export interface PlannedPoll {
  /** The loop may allocate, and so answers as soon as its own P asks. */
  allocates: boolean;
  turns: number;
}

export interface LoopPlan {
  holders: Map<Node, Holder>;
  calls: WeakMap<Node, PlannedCall>;
  polls: WeakMap<Node, PlannedPoll>;
  /** By loop: the variables with the addresses of the stores that it has opened. */
  stores: WeakMap<Node, string[]>;
  /** By loop whose update ends in its poll: how many turns there are to be for one. */
  unrolled: WeakMap<Node, number>;
}
