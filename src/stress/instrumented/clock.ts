import * as real from "../../mem/clock.ts";
import { virtual } from "./current.ts";

export function now(): number {
  return (virtual ?? real).now();
}
