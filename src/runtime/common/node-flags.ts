// The flags of Node's own that say how modules load and how it warns. A runtime's threads get them from their host.

const WITH_VALUE =
  /^(-C|--conditions|-r|--require|--import|--(experimental-)?loader|--disable-warning|--unhandled-rejections)$/;
/** A worker refuses to start with a flag that is for the whole process, so only these are passed on. */
// biome-ignore format: a table
const SWITCHES = [
  "--no-addons", "--no-deprecation", "--no-warnings", "--preserve-symlinks", "--throw-deprecation", "--trace-deprecation",
  "--trace-warnings", "--experimental-detect-module", "--experimental-import-meta-resolve", "--experimental-require-module",
  "--experimental-sqlite", "--experimental-vm-modules", "--experimental-wasm-modules", "--experimental-websocket",
];

type Flag = [name: string, value?: string];

function flagsIn(words: string[]): Flag[] {
  const flags: Flag[] = [];
  for (let i = 0; i < words.length; i++) {
    const [, given = "", inline] = /^(-[^=]*)(?:=(.*))?$/s.exec(words[i]) ?? [];
    const name = given.replaceAll("_", "-");
    if (WITH_VALUE.test(name)) flags.push([name, inline ?? words[++i]]);
    else if (SWITCHES.includes(name)) flags.push([name]);
  }
  return flags;
}

/** Node reads NODE_OPTIONS again for each worker by itself. */
export function flagsForThreads(execArgv = process.execArgv): string[] {
  return flagsIn(execArgv).flat() as string[];
}

/** As Node splits NODE_OPTIONS: at spaces outside double quotes, inside which a backslash escapes. */
function wordsOf(options: string): string[] {
  return (options.match(/(?:"(?:\\.|[^"\\])*"|[^ "])+/gs) ?? []).map((word) =>
    word.replace(/"((?:\\.|[^"\\])*)"/gs, (_, quoted: string) => quoted.replace(/\\(.)/gs, "$1")),
  );
}

function flagsOfThread(): Flag[] {
  return flagsIn([...wordsOf(process.env.NODE_OPTIONS ?? ""), ...process.execArgv]);
}

/** Whether Node has loaded modules on this thread before the runtime. */
export function hasPreloads(): boolean {
  return flagsOfThread().some(([name]) => /^(-r|--require|--import)$/.test(name));
}

/** What Node does about an unhandled rejection on this thread. */
export function rejectionMode(): string {
  return flagsOfThread().findLast(([name]) => name === "--unhandled-rejections")?.[1] ?? "throw";
}

/** How Node resolves an `import` on this thread. */
export function resolutionSettings(): { conditions: Set<string>; preservesSymlinks: boolean } {
  const flags = flagsOfThread();
  const has = (wanted: string): boolean => flags.some(([name]) => name === wanted);
  const conditions = [
    "node",
    "import",
    ...(Reflect.get(process.features, "require_module") ? ["module-sync"] : []),
    ...(has("--no-addons") ? [] : ["node-addons"]),
    ...flags.flatMap(([name, value]) => (name === "-C" || name === "--conditions" ? [value as string] : [])),
  ];
  return { conditions: new Set(conditions), preservesSymlinks: has("--preserve-symlinks") };
}
