/** On a terminal each step replaces the last, and an empty one clears the line. */
export function showProgress(step: string): void {
  process.stderr.write(process.stderr.isTTY ? `\r\x1b[K${step}` : step && `${step}\n`);
}
