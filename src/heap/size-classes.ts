// Go's size classes. A span class is a size class together with whether its objects hold pointers.
//
// Tiny objects are the first class. With its header no object is under eight bytes, so two share 16
// bytes as in Go's tiny allocator, but each has its own mark and is freed and finalized by itself.

import { PAGE_WORDS, WORD_BYTES } from "../mem/layout.ts";

// biome-ignore format: a table
const CLASS_BYTES = [
  0, 8, 16, 24, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240, 256, 288, 320, 352, 384, 416, 448, 480,
  512, 576, 640, 704, 768, 896, 1024, 1152, 1280, 1408, 1536, 1792, 2048, 2304, 2688, 3072, 3200, 3456, 4096, 4864, 5376,
  6144, 6528, 6784, 6912, 8192, 9472, 9728, 10240, 10880, 12288, 13568, 14336, 16384, 18432, 19072, 20480, 21760, 24576,
  27264, 28672, 32768,
];

export const MAX_SMALL_WORDS = 32768 / WORD_BYTES;
export const NOSCAN = 1;
/** Large objects have a span each, in this class or in `LARGE_CLASS | NOSCAN`. */
export const LARGE_CLASS = 0;
/** Goroutines have spans to themselves, so that they can be listed without a list. */
export const GOROUTINE_CLASS = CLASS_BYTES.length * 2;
/** Two whole cache lines, since neighbours run on different Ps. */
export const GOROUTINE_WORDS = 32;
export const SPAN_CLASSES = GOROUTINE_CLASS + 1;

/** The size of a slot, by span class. */
export const SLOT_WORDS = Int32Array.from({ length: SPAN_CLASSES }, (_, spanClass) =>
  spanClass === GOROUTINE_CLASS ? GOROUTINE_WORDS : CLASS_BYTES[spanClass >> 1] / WORD_BYTES,
);

/** The pages of a span, by span class: the fewest that waste at most an eighth. */
export const SPAN_PAGES = SLOT_WORDS.map((slot) => {
  let pages = 1;
  while (slot > 0 && (pages * PAGE_WORDS) % slot > (pages * PAGE_WORDS) / 8) pages++;
  return pages;
});

const SCAN_CLASS_BY_PAIRS = new Uint8Array(MAX_SMALL_WORDS / 2 + 1);
for (let pairs = 0, spanClass = 2; pairs < SCAN_CLASS_BY_PAIRS.length; pairs++) {
  if (SLOT_WORDS[spanClass] < pairs * 2) spanClass += 2;
  SCAN_CLASS_BY_PAIRS[pairs] = spanClass;
}

export function spanClassFor(size: number, noscan: 0 | 1): number {
  return (size > MAX_SMALL_WORDS ? LARGE_CLASS : SCAN_CLASS_BY_PAIRS[(size + 1) >> 1]) | noscan;
}
