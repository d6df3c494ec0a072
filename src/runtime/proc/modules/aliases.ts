// The `paths` and `baseUrl` of the tsconfig.json that a module belongs to.

import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import type * as Tsconfig from "get-tsconfig";
import { isFile } from "../../common/source.ts";
import { noteInput } from "./inputs.ts";
import { foldersAround, isInstalled } from "./manifests.ts";

interface Project {
  includes(file: string): unknown;
  pathsFor: Tsconfig.PathsMatcher | null;
  references: string[];
}

const projects = new Map<string, Project>();
/** The library's record of its calls to the file system, which shows what a tsconfig.json extends. */
const calls = new Map<string, string>();

function readProject(path: string): Project {
  const library = createRequire(import.meta.url)("get-tsconfig") as typeof Tsconfig;
  noteInput(path);
  try {
    const result = { path, config: library.parseTsconfig(path, calls) };
    const references = (result.config.references ?? []).map((reference) => resolve(dirname(path), reference.path));
    let matcher: Tsconfig.FileMatcher | undefined;
    return {
      includes(file) {
        matcher ??= library.createFilesMatcher(result);
        return matcher(file);
      },
      pathsFor: library.createPathsMatcher(result),
      references: references.map((target) => (isFile(target) ? target : join(target, "tsconfig.json"))).filter(isFile),
    };
  } catch (error) {
    throw new Error(`${path}: ${(error as Error).message}`);
  } finally {
    for (const call of calls.keys()) noteInput(/^readFileSync:(.*):utf8$/.exec(call)?.[1] ?? path);
  }
}

function projectAt(path: string): Project {
  if (!projects.has(path)) projects.set(path, readProject(path));
  return projects.get(path) as Project;
}

/** A tsconfig.json may only list others, of which each includes a part of the files. */
function projectOf(module: string): Project | undefined {
  for (const folder of foldersAround(module)) {
    const path = ["tsconfig.json", "jsconfig.json"].map((name) => join(folder, name)).find(isFile);
    if (path === undefined) continue;
    const project = projectAt(path);
    if (project.references.length === 0 || project.includes(module)) return project;
    return project.references.map(projectAt).find((part) => part.includes(module)) ?? project;
  }
  return undefined;
}

/** The paths that a specifier may stand for in this module. As in TypeScript's loaders, an installed package has none. */
export function aliasesOf(specifier: string, module: string): string[] {
  return isInstalled(module) ? [] : (projectOf(module)?.pathsFor?.(specifier) ?? []);
}
