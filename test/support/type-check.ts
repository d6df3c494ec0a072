import { join } from "node:path";
import { root, startProcess, writeFiles } from "./gort.ts";

/** Runs `tsc` with the project's settings on these `.mts` files. */
export function typeCheck(files: Record<string, string>) {
  const config = {
    extends: join(root, "tsconfig.json"),
    compilerOptions: {
      noEmit: true,
      emitDeclarationOnly: false,
      rootDir: "/",
      typeRoots: [join(root, "node_modules/@types")],
    },
    include: ["*.mts", join(root, "src/**/*.d.ts")],
  };
  const path = writeFiles({ "tsconfig.json": JSON.stringify(config), ...files });
  return startProcess([join(root, "node_modules/typescript/bin/tsc"), "-p", path]).done;
}
