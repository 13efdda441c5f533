import type { Writable } from 'node:stream';
import { codeOf, messageOf } from '@stonyx/internal';

/** How much text may wait for a reader or a disk that has stalled. Later lines are dropped. */
export const MAX_WAITING_TEXT = 16 * 1024 * 1024;

let droppedLines = 0;

/** Prints a line, unless stdout's reader is too far behind. `noteGap` words the line that marks a loss. */
export function printLine(line: string, noteGap: (droppedLines: number) => string): void {
  if (process.stdout.writableLength > MAX_WAITING_TEXT) {
    droppedLines++;
    return;
  }
  if (droppedLines > 0) console.log(noteGap(droppedLines));
  droppedLines = 0;
  console.log(line);
}

/**
 * Makes a failed write count as done. An error listener is not enough: the stream would never drain again, so
 * every thread or child that is piped into it would stall.
 */
function absorbFailures(stream: Writable, onFailure: (error: Error) => void): void {
  const absorbing = (done: () => void) => (error?: Error | null) => {
    if (error) onFailure(error);
    done();
  };
  const write = stream._write.bind(stream);
  const writeMany = stream._writev?.bind(stream);
  stream._write = (chunk, encoding, done) => write(chunk, encoding, absorbing(done));
  if (writeMany) stream._writev = (chunks, done) => writeMany(chunks, absorbing(done));
  stream.on('error', onFailure);
}

/**
 * Keeps the process running when stdout or stderr fails. Node would raise an uncaught exception, and logging
 * that would raise the next one.
 */
export function surviveOutputFailures(): void {
  let wasReported = false;
  absorbFailures(process.stderr, () => {});
  absorbFailures(process.stdout, error => {
    // A reader that leaves, as `head` does, has all that it wants.
    if (wasReported || codeOf(error) === 'EPIPE') return;
    wasReported = true;
    process.stderr.write(`stdout cannot be written (${messageOf(error)}).\n`);
    // For a command that ends by itself, the output is the result.
    process.exitCode ||= 1;
  });
}
