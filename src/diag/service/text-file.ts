import { closeSync, openSync } from "node:fs";
import { writeFully } from "../../mem/output.ts";

const BUFFER_LENGTH = 1 << 16;

/** A file that is written in many small pieces. */
export class TextFile {
  private readonly fd: number;
  private pending = "";

  constructor(path: string) {
    this.fd = openSync(path, "w");
  }

  write(text: string): void {
    this.pending += text;
    if (this.pending.length >= BUFFER_LENGTH) this.flush();
  }

  private flush(): void {
    const data = Buffer.from(this.pending);
    this.pending = "";
    writeFully(this.fd, data);
  }

  close(): void {
    try {
      this.flush();
    } finally {
      closeSync(this.fd);
    }
  }
}
