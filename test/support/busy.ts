/** Source text. `busy` takes a time that no machine shortens, not counting its waits for a core. */
export const BUSY = `import { existsSync as hasFile, readFileSync as readText } from "node:fs";
function busy(ms) {
  const times = "/proc/thread-self/schedstat";
  const waited = () => (hasFile(times) ? readText(times, "latin1").split(" ")[1] / 1e6 : 0);
  const [began, before] = [performance.now(), waited()];
  while (performance.now() - began - (waited() - before) < ms);
}`;
