import { availableParallelism, cpus, release, totalmem, type } from "node:os";
import { formatNumber } from "../table.ts";
import type { Facts } from "./model.ts";

/** Filled in by the build. */
declare const VERSION: string;

export function describeMachine(): Facts {
  return [
    ["Date", `${new Date().toISOString().slice(0, 16).replace("T", " ")} UTC`],
    ["CPU", `${cpus()[0]?.model ?? "unknown"}, ${availableParallelism()} available`],
    ["Memory", `${formatNumber(totalmem() / 2 ** 30, 1)} GiB`],
    ["System", `${type()} ${release()}, ${process.arch}`],
    ["Versions", `gort ${VERSION}, Node ${process.versions.node}`],
  ];
}
