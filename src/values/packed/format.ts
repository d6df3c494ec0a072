// The quick form of copied plain data: whole words, written and read depth first. It takes what programs mostly send,
// which is trees of objects, arrays, Maps and Sets. Anything else goes into the general form, in ../copy.
//
// An odd word is a small integer. An even one has a tag in its lowest byte, and a number above that.

export const PACKED = {
  undefined: 0,
  null: 2,
  false: 4,
  true: 6,
  /** Two words follow. */
  float: 8,
  /** The number is its extent, and its words follow. */
  text: 10,
  /** The number is its place among the copy's references. */
  reference: 12,
  /** The next word is the position of an object that is there already. */
  seen: 14,
  /** The number is its shape's, and its values follow. */
  shaped: 16,
  /** The next word is a count, in these five. Keys and values follow in turn. */
  object: 18,
  bareObject: 20,
  map: 22,
  array: 24,
  set: 26,
  /** Its time follows. */
  date: 28,
  /** The number is its class, and the next word the place of the reference to its bytes. */
  binary: 30,
  /** A small typed array. The number is its class, the next word its length, and its words follow. */
  typedArray: 32,
  /** As `array`, when it has only numbers and one of them is a float. */
  floats: 34,
} as const;

export const TAG_MASK = 0x3f;
/** Set on an object when all that it holds has been written. */
export const IS_COMPLETE = 0x40;
/** Set on an object that occurs again. */
export const IS_SEEN_AGAIN = 0x80;
export const NUMBER_SHIFT = 8;

/** A packed copy has this where a general one has its size. */
export const PACKED_MARK = -1;

export const floatWords = new Int32Array(2);
export const floatValue = new Float64Array(floatWords.buffer);
