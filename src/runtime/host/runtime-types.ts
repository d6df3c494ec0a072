/// <reference lib="esnext.disposable" preserve="true" />

import type { Context } from "../../sync/contexts/context.ts";
import type { HostDiagnostics } from "../common/diagnostics-types.ts";

type Arguments<F> = F extends (...args: infer A) => unknown ? A : never;
type AfterContext<F> = F extends (context: Context, ...args: infer A) => unknown ? A : never;
type Item<F> = F extends (item: infer T, index: number, context: Context) => unknown ? T : never;
type Result<F> = F extends (...args: never) => infer R ? Awaited<R> : never;

export interface CallOptions<K = string> {
  name: K;
  /** Its abort rejects the call at once. */
  signal?: AbortSignal;
  /** The function gets a Context before its arguments, which is cancelled by `signal`, and when the function ends. */
  context?: boolean;
}

export interface MapOptions {
  limit?: number;
  signal?: AbortSignal;
}

export interface Runtime<M> extends AsyncDisposable, HostDiagnostics {
  /** The name of its yield policy. */
  readonly yieldPolicy: string;
  call<K extends keyof M>(
    options: CallOptions<K> & { context: true },
    ...args: AfterContext<M[K]>
  ): Promise<Result<M[K]>>;
  /** Runs an exported function as a goroutine. Its error rejects this call alone. */
  call<K extends keyof M>(
    name: K | (CallOptions<K> & { context?: false }),
    ...args: Arguments<M[K]>
  ): Promise<Result<M[K]>>;
  /** The program's `parallelMap`, with an exported function. */
  parallelMap<K extends keyof M>(items: Iterable<Item<M[K]>>, name: K, options?: MapOptions): Promise<Result<M[K]>[]>;
  /** Rejects the calls in flight and ends every thread. */
  close(): Promise<void>;
}
