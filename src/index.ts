import { api } from "./entry-points.ts";
import type * as Api from "./runtime/proc/api.ts";

export type { Benchmark } from "./lab/benchmark.ts";
export type {
  AfterFunc,
  Cases,
  ContextOptions,
  GroupOptions,
  RecvChan,
  Selected,
  SendCase,
  SendChan,
  Task,
} from "./runtime/proc/api.ts";

export const after: typeof Api.after = api.after;
export const afterFunc: typeof Api.afterFunc = api.afterFunc;
export const backgroundYield: typeof Api.backgroundYield = api.backgroundYield;
export const go: typeof Api.go = api.go;
export const gosched: typeof Api.gosched = api.gosched;
export const keepAlive: typeof Api.keepAlive = api.keepAlive;
export const lockThread: typeof Api.lockThread = api.lockThread;
export const maxProcs: typeof Api.maxProcs = api.maxProcs;
export const now: typeof Api.now = api.now;
export const numGoroutine: typeof Api.numGoroutine = api.numGoroutine;
export const parallelMap: typeof Api.parallelMap = api.parallelMap;
export const procId: typeof Api.procId = api.procId;
export const retain: typeof Api.retain = api.retain;
export const select: typeof Api.select = api.select;
export const setFinalizer: typeof Api.setFinalizer = api.setFinalizer;
export const share: typeof Api.share = api.share;
export const sleep: typeof Api.sleep = api.sleep;
export const snapshot: typeof Api.snapshot = api.snapshot;
export const spawn: typeof Api.spawn = api.spawn;
export const threadLocal: typeof Api.threadLocal = api.threadLocal;
export const trySelect: typeof Api.trySelect = api.trySelect;
export const unlockThread: typeof Api.unlockThread = api.unlockThread;

export const AtomicInt: typeof Api.AtomicInt = api.AtomicInt;
export type AtomicInt = Api.AtomicInt;
export const AtomicInt53: typeof Api.AtomicInt53 = api.AtomicInt53;
export type AtomicInt53 = Api.AtomicInt53;
export const AtomicRef: typeof Api.AtomicRef = api.AtomicRef;
export type AtomicRef<T> = Api.AtomicRef<T>;
export const Barrier: typeof Api.Barrier = api.Barrier;
export type Barrier = Api.Barrier;
export const Chan: typeof Api.Chan = api.Chan;
export type Chan<T> = Api.Chan<T>;
export const ClosedChanError: typeof Api.ClosedChanError = api.ClosedChanError;
export type ClosedChanError = Api.ClosedChanError;
export const Cond: typeof Api.Cond = api.Cond;
export type Cond = Api.Cond;
export const Context: typeof Api.Context = api.Context;
export type Context = Api.Context;
export const ErrGroup: typeof Api.ErrGroup = api.ErrGroup;
export type ErrGroup = Api.ErrGroup;
export const Mutex: typeof Api.Mutex = api.Mutex;
export type Mutex = Api.Mutex;
export const Once: typeof Api.Once = api.Once;
export type Once = Api.Once;
export const Pool: typeof Api.Pool = api.Pool;
export type Pool<T> = Api.Pool<T>;
export const RWMutex: typeof Api.RWMutex = api.RWMutex;
export type RWMutex = Api.RWMutex;
export const Semaphore: typeof Api.Semaphore = api.Semaphore;
export type Semaphore = Api.Semaphore;
export const Shared: typeof Api.Shared = api.Shared;
export type Shared = Api.Shared;
export const SharedMap: typeof Api.SharedMap = api.SharedMap;
export type SharedMap<K extends string | number, V> = Api.SharedMap<K, V>;
export const Slice: typeof Api.Slice = api.Slice;
export type Slice<T> = Api.Slice<T>;
export const Ticker: typeof Api.Ticker = api.Ticker;
export type Ticker = Api.Ticker;
export const Timer: typeof Api.Timer = api.Timer;
export type Timer = Api.Timer;
export const WaitGroup: typeof Api.WaitGroup = api.WaitGroup;
export type WaitGroup = Api.WaitGroup;
