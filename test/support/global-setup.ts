import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Gives the tests a scratch folder and a compile cache of their own, and none of the user's Go settings. */
export default function setup() {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "gort-test-")));
  process.env.GORT_TEST_SCRATCH = scratch;
  process.env.GORT_CACHE = join(scratch, "cache");
  for (const name of ["GOMAXPROCS", "GOGC", "GODEBUG", "GOMEMLIMIT", "GOTRACEBACK"]) delete process.env[name];
  // No test uses TLS, and with this every Node process would first spend 0.1 s on certificates.
  delete process.env.NODE_EXTRA_CA_CERTS;
  return () => rmSync(scratch, { recursive: true, force: true });
}
