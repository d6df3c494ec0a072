// Which function the first goroutine calls, and what follows its return. `gort stress` replaces this module.

import { exit } from "./ending.ts";

export function mainCall(args: string[]): { name: string; args: unknown[] } {
  return { name: "main", args };
}

export function noteResult(_result: unknown): void {}

export function afterMain(): void {
  exit();
}
