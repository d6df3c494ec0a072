// A command as text that a shell turns back into the same words.

export type Variables = [name: string, value: string][];

function forPosix(words: string[], variables: Variables): string[] {
  const quoted = (word: string): string => (/^[\w./=,:@+-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);
  return [...variables.map(([name, value]) => `${name}=${quoted(value)}`), "gort stress", ...words.map(quoted)];
}

/** What cmd or PowerShell would change or drop, even between double quotes. */
const UNSAFE_ON_WINDOWS = /^$|["%$`!^&|<>\u201c-\u201e]|\\$|\p{Cc}/u;

/** cmd and PowerShell have no way to set a variable in common, and only double quotes. */
function forWindows(words: string[], variables: Variables): string[] {
  const all = [...variables.flatMap(([name, value]) => ["--env", `${name}=${value}`]), ...words];
  if (all.some((word) => UNSAFE_ON_WINDOWS.test(word)))
    return ["gort stress --encoded", Buffer.from(JSON.stringify(all)).toString("base64url")];
  return [
    "gort stress",
    ...all.map((word) => (/^(--\w[\w-]*|\d+|[a-z.][\w./\\:-]*)$/i.test(word) ? word : `"${word}"`)),
  ];
}

export function stressCommand(words: string[], variables: Variables, platform = process.platform): string {
  return (platform === "win32" ? forWindows : forPosix)(words, variables).join(" ");
}

/** The words of `--encoded`, or undefined if it is damaged. */
export function decodeWords(encoded: string): string[] | undefined {
  try {
    const words: unknown = JSON.parse(Buffer.from(encoded, "base64url").toString());
    return Array.isArray(words) && words.every((word) => typeof word === "string") ? words : undefined;
  } catch {
    return undefined;
  }
}
