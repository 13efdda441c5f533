// What a streaming job writes, and whether the final messages hold it exactly once.

export interface Word {
  number: number;
  attempt: number;
  index: number;
}

export interface ShownOutput {
  number: number;
  /** How many words each attempt writes. */
  words: number;
  attempts: number;
  /** The texts of the messages that stay, in order. */
  final: string[];
  /** The text of every version of every message. */
  everShown: string[];
  /** The texts of the messages that a moderator has deleted. */
  censored: string[];
  /** The user was warned that a part which the bot cannot read may show twice. */
  mayRepeat: boolean;
}

/** A word names its job, its attempt and its place, as in `w7-1-0;`. */
export function wordsIn(texts: string[]): Word[] {
  return [...texts.join(' ').matchAll(/w(\d+)-(\d+)-(\d+);/g)].map(([, number, attempt, index]) => ({
    number: Number(number),
    attempt: Number(attempt),
    index: Number(index),
  }));
}

/** Whether a message is a finished page, with no status under it. A failure may have cut its last word short. */
export function isPage(content: string) {
  return /(^|\s)w[\d-]*;?$/.test(content);
}

/** A result needs all that its attempt wrote. A failure keeps what was shown, unless a new attempt has cleared it. */
export function outputFault({ number, words, attempts, final, everShown, censored, mayRepeat }: ShownOutput) {
  const [kept, shown] = [wordsIn(final), wordsIn(everShown)];
  if (shown.some(word => word.number !== number)) return "showed another job's output";
  const text = final.join('\n');
  const result = /result \d+\/0 by attempt (\d+)/.exec(text);
  const attempt = result ? Number(result[1]) : Math.max(0, ...shown.map(word => word.attempt));
  const indexesOf = (list: Word[]) => list.filter(word => word.attempt === attempt).map(word => word.index);
  const indexes = indexesOf(kept);
  const once = [...new Set(indexes)];
  if (!mayRepeat) {
    if (indexes.length < kept.length) return 'kept the output of an earlier attempt';
    if (once.length < indexes.length) return 'repeats a part of its output';
    if (once.some((index, at) => index < once[at - 1])) return 'has its output out of order';
    if (result && wordsIn([text.slice(result.index)]).length > 0) return 'has output after its result';
  }

  if (!result && once.length === 0 && attempt < attempts) return undefined;
  const owed = result ? words : Math.max(-1, ...indexesOf(shown)) + 1;
  const accountedFor = new Set([...once, ...indexesOf(wordsIn(censored))]);
  return accountedFor.size < owed ? 'lost a part of its output' : undefined;
}
