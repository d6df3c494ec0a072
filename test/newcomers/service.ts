import Fastify from "fastify";
import { share, spawn } from "gort";
import { ZodError, z } from "zod";
import { digest } from "./work.ts";

const Query = z.object({ text: z.string().min(2) });
const app = Fastify({ logger: { level: "warn" } });
const stats = share({ served: [] as string[] });

function hash(query: unknown) {
  const { text } = Query.parse(query);
  app.log.child({ text }).info("hashing");
  note(stats, text);
  return { hash: digest(text, 1e6) };
}

function note(into: typeof stats, text: string) {
  into.served.push(text);
}

export async function main() {
  app.get("/hash", async (request, reply) => {
    try {
      return await spawn(hash, request.query).join();
    } catch (error) {
      if (error instanceof ZodError) return reply.code(400).send(error.issues.map((issue) => issue.code));
      throw error;
    }
  });
  const base = await app.listen({ port: 0, host: "127.0.0.1" });
  const replies = await Promise.all(
    Array.from({ length: 100 }, (_, i) => fetch(`${base}/hash?text=${i}`).then((r) => r.text())),
  );
  console.log(replies[3], replies[30], stats.served.length);
  await app.close();
}
