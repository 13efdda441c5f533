/* oxlint-disable no-control-regex */
const ESCAPE = /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]*[0-~])?/g;
const UNFINISHED_ESCAPE = /\x1b(?:\[[ -?]{0,200}|\][^\x07\x1b\n]{0,2000}\x1b?|[ -/]{0,4})$/;
/** This code moves to the first column, as a carriage return does. */
const TO_FIRST_COLUMN = /\x1b\[[01]?G/g;
/** Anything longer is no progress line, and is not held back. */
const MAX_HELD_LENGTH = 2000;
const REDRAW_INTERVAL_MS = 30_000;

/**
 * Turns what a program prints for a terminal into text for a reply, which can only grow. Escape codes are
 * dropped. A line that is redrawn shows when it ends, and now and then until it does.
 */
export class PlainOutput {
  #unfinishedEscape = '';
  /** The latest state of a line that is being redrawn, after a "\r". It is empty for any other line. */
  #held = '';
  #isLineOpen = false;
  #redrawnAt: number | undefined;

  /** Returns the text that can be shown now. */
  add(chunk: string, now = performance.now()): string {
    const text = this.#unfinishedEscape + chunk;
    const end = UNFINISHED_ESCAPE.exec(text)?.index ?? text.length;
    this.#unfinishedEscape = text.slice(end);
    const lines = text.slice(0, end).replace(TO_FIRST_COLUMN, '\r').replace(ESCAPE, '').split('\n');
    const rest = lines.pop() ?? '';
    let shown = lines.map(line => this.#draw(line) + this.#endLine()).join('') + this.#draw(rest);
    if (!this.#held) return shown;
    this.#redrawnAt ??= now;
    if (this.#held.length > MAX_HELD_LENGTH) shown += this.flush();
    else if (now - this.#redrawnAt >= REDRAW_INTERVAL_MS) {
      this.#redrawnAt = now;
      shown += this.flush();
      this.#held = '\r';
    }
    return shown;
  }

  /** Returns what has been held back. */
  flush(): string {
    const state = this.#held.replaceAll('\r', '');
    this.#held = '';
    if (!state) return '';
    const shown = this.#isLineOpen ? `\n${state}` : state;
    this.#isLineOpen = true;
    return shown;
  }

  #draw(text: string): string {
    const states = (this.#held + text).split('\r');
    // The start of a line is shown at once, so the rest of it must follow.
    const shown = states.length === 1 || this.#isLineOpen ? (states.shift() ?? '') : '';
    this.#isLineOpen ||= shown !== '';
    if (states.length === 0) return shown;
    const last = states.pop() ?? '';
    this.#held = last ? `\r${last}` : `\r${states.findLast(state => state.trim()) ?? ''}\r`;
    return shown;
  }

  #endLine(): string {
    const shown = `${this.flush()}\n`;
    this.#isLineOpen = false;
    this.#redrawnAt = undefined;
    return shown;
  }
}
