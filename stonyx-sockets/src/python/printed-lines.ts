import { StringDecoder } from 'node:string_decoder';
import { stripVTControlCharacters } from 'node:util';
import { printable, redact } from '@stonyx/internal';

const MAX_LINE_LENGTH = 2000;
const MAX_LINES_PER_SECOND = 200;
/** A progress bar redraws its line many times a second. */
const REDRAW_INTERVAL_MS = 5000;

/** Turns what a process prints into log lines, of a limited length and at a limited rate. */
export class PrintedLines {
  #unfinished = '';
  #second = { startedAt: -Infinity, lines: 0 };
  #redrawnAt = -Infinity;
  #dropped: { lines: number; last: string; timer: NodeJS.Timeout } | undefined;
  readonly #decoder = new StringDecoder();
  readonly #log: (line: string) => void;

  constructor(log: (line: string) => void) {
    this.#log = log;
  }

  add(chunk: Buffer): void {
    const lines = (this.#unfinished + this.#decoder.write(chunk)).split('\n');
    const rest = lines.pop() ?? '';
    for (const line of lines) this.#emit(line);

    // A last "\r" may be half of a line ending.
    const redrawAt = rest.slice(0, -1).lastIndexOf('\r');
    this.#unfinished = rest.slice(redrawAt + 1, redrawAt + 1 + MAX_LINE_LENGTH * 2);
    if (redrawAt > 0 && performance.now() - this.#redrawnAt >= REDRAW_INTERVAL_MS) {
      this.#redrawnAt = performance.now();
      this.#emit(rest.slice(0, redrawAt));
    }
  }

  flush(): void {
    this.#emit(this.#unfinished + this.#decoder.end());
    this.#unfinished = '';
    this.#reportDropped();
  }

  #emit(line: string): void {
    const text = line.trimEnd();
    if (!text) return;
    const now = performance.now();
    if (now - this.#second.startedAt >= 1000) {
      this.#reportDropped();
      this.#second = { startedAt: now, lines: 0 };
    }
    if (this.#second.lines++ < MAX_LINES_PER_SECOND) return this.#write(text);
    this.#dropped ??= { lines: 0, last: '', timer: setTimeout(() => this.#reportDropped(), 1000).unref() };
    this.#dropped.lines++;
    this.#dropped.last = text;
  }

  /** The last line is kept, because it is the one that explains a crash. */
  #reportDropped(): void {
    if (!this.#dropped) return;
    const { lines, last, timer } = this.#dropped;
    this.#dropped = undefined;
    clearTimeout(timer);
    if (lines > 1) this.#log(`(${lines - 1} lines left out, past ${MAX_LINES_PER_SECOND} a second)`);
    this.#write(last);
  }

  #write(text: string): void {
    const drawn = text.slice(text.lastIndexOf('\r') + 1).slice(0, MAX_LINE_LENGTH * 2);
    this.#log(printable(redact(stripVTControlCharacters(drawn)).replaceAll('\t', '  '), MAX_LINE_LENGTH));
  }
}
