import { distance } from 'fastest-levenshtein';

const MAX_WORD_LENGTH = 100;

/** The candidate that `word` is most likely a misspelling of, if any is close. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  if (word.length > MAX_WORD_LENGTH) return undefined;
  let best: string | undefined;
  // A third of the letters may differ, or two in a short word, but never all of them.
  const maxEdits = Math.min(Math.max(2, Math.floor(word.length / 3)), word.length - 1);
  let bestDistance = maxEdits + 1;
  for (const candidate of candidates) {
    const edits = distance(word.toLowerCase(), candidate.toLowerCase());
    if (edits < bestDistance) {
      best = candidate;
      bestDistance = edits;
    }
  }
  return best;
}

/** Returns a "Did you mean" sentence for an error's `fix`, or undefined if no candidate is close. */
export function didYouMean(word: string, candidates: Iterable<string>): string | undefined {
  const match = nearest(word, candidates);
  return match === undefined ? undefined : `Did you mean "${match}"?`;
}
