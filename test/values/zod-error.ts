import { lockThread, procId, spawn } from "gort";
import { ZodError, z } from "zod";

const User = z.object({ name: z.string() });

function parseAwayFrom(home) {
  for (const end = Date.now() + 2; Date.now() < end; );
  if (procId() !== home) User.parse({});
}

export async function main() {
  lockThread();
  try {
    for (;;) await Promise.all([1, 2, 3, 4].map(() => spawn(parseAwayFrom, procId()).join()));
  } catch (error) {
    console.log(error instanceof ZodError, error.name, Object.keys(error.flatten().fieldErrors), !error.isEmpty);
  }
}
