// The work itself, in plain JavaScript: which words of a dictionary are spelt most like a given one.

const SYLLABLES = "ba co di el fu gor hi in jo ka lem mu no or pe qui ra so tin ur ve wa xi yo zed".split(" ");

function wordNumbered(n) {
  const syllable = SYLLABLES[n % SYLLABLES.length];
  return n < SYLLABLES.length ? syllable : wordNumbered(Math.floor(n / SYLLABLES.length)) + syllable;
}

/** Frozen, so that it ties no goroutine to a thread. */
export const WORDS = Object.freeze(Array.from({ length: 100_000 }, (_, i) => wordNumbered(7 * i)));
/** So many words are compared between two looks at whether to go on. */
export const CHUNK = 100;
const BEST = 5;

function editDistance(a, b) {
  const row = [];
  for (let j = 0; j <= b.length; j++) row.push(j);
  for (let i = 1; i <= a.length; i++) {
    let diagonal = row[0]++;
    for (let j = 1; j <= b.length; j++) {
      const replaced = diagonal + (a[i - 1] === b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = Math.min(replaced, row[j] + 1, row[j - 1] + 1);
    }
  }
  return row[b.length];
}

/** Adds the chunk that begins at `start` to `best`, which stays sorted and short. */
export function searchChunk(text, start, best) {
  for (let i = start; i < start + CHUNK; i++) {
    const distance = editDistance(text, WORDS[i]);
    if (best.length === BEST && distance >= best[BEST - 1].distance) continue;
    best.splice(best.findLastIndex((match) => match.distance <= distance) + 1, 0, { word: WORDS[i], distance });
    best.length = Math.min(best.length, BEST);
  }
  return best;
}

/** One step of a job that never ends: comparing every word with every other. */
export function compareChunk(step) {
  const chunks = WORDS.length / CHUNK;
  return searchChunk(WORDS[Math.floor(step / chunks) % WORDS.length], (step % chunks) * CHUNK, []).length;
}
