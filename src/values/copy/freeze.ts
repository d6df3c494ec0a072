// Plain data that is read out of a shared field or variable is a copy. Changing it in place would
// change nothing for anyone else, so it must fail.

export const FROZEN_ADVICE =
  "Plain data read from a shared field or variable is a frozen copy. Store share(value) there, which can change, or assign a new value.";

/** How many the program has read on this thread. */
export const frozenCopies = { count: 0 };

function refuse(): never {
  throw new TypeError(`cannot change this value in place. ${FROZEN_ADVICE}`);
}

const refusals = (names: string[], value = refuse): PropertyDescriptorMap =>
  Object.fromEntries(names.map((name) => [name, { value }]));
const MAP_REFUSALS = refusals(["set", "delete", "clear"]);
const SET_REFUSALS = refusals(["add", "delete", "clear"]);
const DATE_REFUSALS = refusals(
  Object.getOwnPropertyNames(Date.prototype).filter((name) => name.startsWith("set")),
  refuseWhole,
);

/** A Date or a URL cannot be shared. */
function refuseWhole(): never {
  throw new TypeError(
    "cannot change this value in place. A Date or URL that all threads share is a frozen copy: store a new one.",
  );
}

function freezeQuery(query: URLSearchParams): void {
  Object.defineProperties(query, refusals(["append", "set", "delete", "sort"], refuseWhole));
}

function freezeURL(url: URL): void {
  freezeQuery(url.searchParams);
  for (const [name, { get, set }] of Object.entries(Object.getOwnPropertyDescriptors(URL.prototype)))
    if (set !== undefined) Object.defineProperty(url, name, { get, set: refuseWhole });
}

export function freeze(object: object): void {
  // Matching sets the `lastIndex` of a regular expression.
  if (viewTargets.has(object) || object instanceof RegExp) return;
  if (object instanceof Map) Object.defineProperties(object, MAP_REFUSALS);
  else if (object instanceof Set) Object.defineProperties(object, SET_REFUSALS);
  else if (object instanceof Date) Object.defineProperties(object, DATE_REFUSALS);
  else if (object instanceof URL) freezeURL(object);
  else if (object instanceof URLSearchParams) freezeQuery(object);
  Object.freeze(object);
}

/** The typed array behind each read-only view. */
export const viewTargets = new WeakMap<object, object>();
const CHANGES_IN_PLACE = /^(set.*|fill|sort|reverse|copyWithin|write.*|swap\d+|resize)$/;

/** Typed arrays cannot be frozen, so they get a proxy. */
export function readOnlyView<T extends object>(binary: T): T {
  const view: T = new Proxy(binary, {
    set: refuse,
    defineProperty: refuse,
    deleteProperty: refuse,
    get(target, key) {
      const member = Reflect.get(target, key);
      if (key === "buffer") return (member as ArrayBuffer).slice(0);
      // A typed array's constructor would take a proxy of a buffer for an empty list.
      if (key === Symbol.iterator && target instanceof ArrayBuffer)
        throw new TypeError("an ArrayBuffer from a shared field or variable is frozen: call slice(0) on it first");
      if (typeof member !== "function" || key === "constructor") return member;
      if (typeof key === "string" && CHANGES_IN_PLACE.test(key)) return refuse;
      if (key === "slice" && Buffer.isBuffer(target))
        return (start?: number, end?: number) => Buffer.from(target.subarray(start, end));
      const hide = (value: unknown): unknown => (value === target ? view : value);
      return (...args: unknown[]) => {
        const [callback] = args;
        if (typeof callback === "function") {
          args[0] = function (this: unknown, ...given: unknown[]): unknown {
            return callback.apply(this, given.map(hide));
          };
        }
        const result = hide(member.apply(target, args));
        const sharesBytes = ArrayBuffer.isView(result) && result.buffer === Reflect.get(target, "buffer");
        return sharesBytes ? readOnlyView(result) : result;
      };
    },
  });
  viewTargets.set(view, binary);
  return view;
}
