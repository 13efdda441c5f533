// What a caller and a handler agree on for output and questions, and the checks that both ends make.
import { isRecord } from '@stonyx/internal';
import { SocketError } from '../../errors.ts';
import { isCount } from '../../protocol/login.ts';

/** The most that one attempt may write, in bytes of UTF-8. */
export const MAX_OUTPUT_BYTES = 8 * 1024 * 1024;
export const DEFAULT_MAX_FILE_BYTES = 10 * 1024 * 1024;
export const MAX_QUESTIONS = 100;
const MAX_QUESTION_LENGTH = 1000;
const MAX_CHOICES = 25;
const MAX_CHOICE_LENGTH = 80;
const DEFAULT_ASK_MS = 60_000;
const MAX_ASK_MS = 3_600_000;

export interface LiveWatchers {
  /**
   * Receives what the handler writes, in order and before the result. Text with a higher `attempt` replaces
   * all earlier text. Without this callback, the output is the result of a handler that returns nothing.
   */
  onOutput?: (text: string, info: { attempt: number }) => void;
  /**
   * Answers `job.ask` with one of the choices, or with undefined for no answer. `until` is when the question
   * times out, in milliseconds since 1970, and `signal` aborts when it is over.
   */
  onAsk?: (
    question: string,
    choices: string[],
    info: { id: string; until: number; signal: AbortSignal },
  ) => string | undefined | Promise<string | undefined>;
}

/** The `live` field of a request, which says what its caller can take. */
export interface LiveTerms {
  output?: true | undefined;
  ask?: true | undefined;
  maxFileBytes?: number | undefined;
}

export interface Question {
  question: string;
  choices: string[];
  timeout: number;
}

export function liveTermsOf({ onOutput, onAsk }: LiveWatchers, maxFileBytes?: number): LiveTerms | undefined {
  const output = typeof onOutput === 'function' || undefined;
  const ask = typeof onAsk === 'function' || undefined;
  return output || ask || maxFileBytes !== undefined ? { output, ask, maxFileBytes } : undefined;
}

export function readLiveTerms(value: unknown): LiveTerms {
  const { output, ask, maxFileBytes } = isRecord(value) ? value : {};
  return {
    output: output === true || undefined,
    ask: ask === true || undefined,
    maxFileBytes: isCount(maxFileBytes, 0) ? maxFileBytes : undefined,
  };
}

function isText(value: unknown, maxLength: number): value is string {
  return typeof value === 'string' && value.length <= maxLength && value.trim() !== '';
}

function invalid(what: string, expected: string): SocketError {
  return new SocketError('INVALID_ARGUMENT', {
    problem: `job.ask() cannot use its ${what}.`,
    fix: `Pass ${expected}.`,
  });
}

export function checkQuestion(question: unknown, choices: unknown, options: unknown = {}): Question {
  if (!isText(question, MAX_QUESTION_LENGTH))
    throw invalid('question', `text of 1 to ${MAX_QUESTION_LENGTH} characters`);
  const list: unknown[] =
    Array.isArray(choices) && choices.length <= MAX_CHOICES ? Array.from<unknown>(choices) : [];
  const areDistinct = list.length > 0 && new Set(list).size === list.length;
  if (!areDistinct || !list.every(choice => isText(choice, MAX_CHOICE_LENGTH)))
    throw invalid('choices', `1 to ${MAX_CHOICES} different texts of 1 to ${MAX_CHOICE_LENGTH} characters`);
  if (!isRecord(options)) throw invalid('options', 'an object, such as { timeout: 30_000 }');
  const { timeout = DEFAULT_ASK_MS } = options;
  if (typeof timeout !== 'number' || !(timeout > 0 && timeout <= MAX_ASK_MS))
    throw invalid('timeout', `milliseconds from 1 to ${MAX_ASK_MS}`);
  return { question, choices: list, timeout: Math.ceil(timeout) };
}
