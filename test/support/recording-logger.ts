import { EventEmitter, once } from 'node:events';
import { describeError } from '@stonyx/internal';

/** A module logger that keeps its lines, as "level: text". */
export function recordingLogger() {
  const lines: string[] = [];
  const events = new EventEmitter();
  const write = (level: string, text: string) => {
    lines.push(`${level}: ${text}`);
    events.emit('line');
  };
  return {
    lines,
    debug: (text: string) => write('debug', text),
    info: (text: string) => write('info', text),
    warn: (text: string) => write('warn', text),
    error: (text: string, error?: unknown) =>
      write('error', error === undefined ? text : `${text}\n${describeError(error)}`),
    /** Resolves with the first line, past or future, that matches. */
    async line(pattern: RegExp) {
      while (!lines.some(line => pattern.test(line))) await once(events, 'line');
      return lines.find(line => pattern.test(line))!;
    },
  };
}
