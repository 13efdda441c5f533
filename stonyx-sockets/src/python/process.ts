import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf, withDeadline, type Logger } from '@stonyx/internal';
import { encodeMessage, PAST_LIMIT, type Received } from '../protocol/encoding.ts';
import { buildFrame, FrameReader } from '../protocol/frames.ts';
import type { Job } from '../requests/job.ts';
import { RequestRejection } from '../requests/rejection.ts';
import { endProcessTree, hasSurvivors } from '../worker/tools/process-tree.ts';
import type { Watchdog } from '../worker/tools/watchdog.ts';
import { errorReply, perform, type Notifier } from './calls.ts';
import type { PythonFile } from './discover.ts';
import { describeExit, exceptionOf, loadFailure, processFailure } from './failures.ts';
import { pythonEnvironment, type Interpreter } from './interpreter.ts';
import { PrintedLines } from './printed-lines.ts';

export interface ProcessParts {
  file: PythonFile;
  /** The absolute path of the handlers' folder. */
  root: string;
  interpreter: Interpreter;
  log: Logger;
  watchdog: Watchdog;
  client: Notifier;
}

/** A job that the process has been given. It waits there until the file has loaded. */
interface Turn {
  number: number;
  job: Job;
  /** The job's message, until it is sent. */
  order: Buffer | undefined;
  /** A limit that one of its calls ran into. */
  rejection?: RequestRejection;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** What comes before this on stdout was printed by a launcher, and not by python/stonyx.py. */
const GREETING = Buffer.from('\0stonyx\0');
/** This is the most that any link can be set to carry. */
const MAX_MESSAGE_BYTES = 256 * 2 ** 20;
const CANCEL_GRACE_MS = 5000;
/** A first load may download a model. */
const LOAD_LIMIT_MS = 60 * 60_000;
/** A program that the handler left running may hold the pipes open for good. */
const PIPE_WAIT_MS = 500;

function frameOf(message: object): Buffer {
  return buildFrame([encodeMessage(message, 'attached')]);
}

function digestOf(path: string): string | undefined {
  try {
    return createHash('sha256').update(readFileSync(path)).digest('hex');
  } catch {
    return undefined;
  }
}

/** One Python process. It loads a handler's file once, and then runs its jobs one at a time. */
export class PythonProcess {
  /** Resolves when the process and all that it started have ended, with the reason if it crashed. */
  readonly ended: Promise<Error | undefined>;
  #state: 'starting' | 'loading' | 'ready' = 'starting';
  #isEnding = false;
  #isRetired = false;
  #crash: Error | undefined;
  #turn: Turn | undefined;
  #turns = 0;
  #beforeGreeting: Buffer = Buffer.alloc(0);
  #deadline: NodeJS.Timeout | undefined;
  #treeEnded: Promise<unknown> | undefined;
  /** The digest of each local file, as it was when Python read it. */
  readonly #imported = new Map<string, unknown>();
  readonly #startedAt = performance.now();
  readonly #reader = new FrameReader();
  readonly #printed: PrintedLines;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #parts: ProcessParts;

  constructor(parts: ProcessParts) {
    const { file, root, interpreter, log } = parts;
    this.#parts = parts;
    this.#printed = new PrintedLines(line => log.info(`${basename(file.path)}: ${line}`));
    log.info(`Loading ${file.shownPath} in ${interpreter.description}.`);
    const runner = fileURLToPath(import.meta.resolve('#python-runner'));
    this.#child = spawn(interpreter.command, ['-u', runner, file.path, root, `${MAX_MESSAGE_BYTES}`], {
      env: pythonEnvironment(interpreter.command),
      // Each of these keeps Ctrl+C from the process on its own system, so that its job can drain.
      detached: process.platform !== 'win32',
      windowsHide: true,
    });
    this.ended = this.#watch();
    this.#setDeadline(LOAD_LIMIT_MS, () =>
      this.#fail(processFailure(file, `did not load within ${LOAD_LIMIT_MS / 60_000} minutes`)),
    );
  }

  get isFree(): boolean {
    return !this.#turn && !this.#isEnding;
  }

  get isEnding(): boolean {
    return this.#isEnding;
  }

  /** Whether it has loaded its file, and will take more jobs. */
  get isServing(): boolean {
    return this.#state === 'ready' && !this.#isRetired && !this.#isEnding;
  }

  /** The files that have changed since it loaded them. */
  get changedFiles(): string[] {
    return [...this.#imported].flatMap(([path, digest]) => (digestOf(path) === digest ? [] : path));
  }

  /** Settles only when the process is free again, or has ended. */
  run(data: unknown, job: Job): Promise<unknown> {
    const { id, attempt, maxFileBytes, signal } = job;
    const number = ++this.#turns;
    const order = frameOf({ job: number, id, attempt, maxFileBytes, data });
    const cancel = (): void => this.#cancel(number);
    signal.addEventListener('abort', cancel);
    return new Promise((resolve, reject) => {
      this.#turn = { number, job, order, resolve, reject };
      this.#sendOrder();
    }).finally(() => signal.removeEventListener('abort', cancel));
  }

  /** Stops the process once it has no job. */
  retire(): void {
    this.#isRetired = true;
    if (!this.#turn) this.stop();
  }

  stop(): void {
    if (this.#isEnding) return;
    this.#isEnding = true;
    // Python leaves by itself when its input ends, unless a library holds it up.
    this.#child.stdin.end();
    if (this.#child.pid !== undefined) this.#treeEnded = endProcessTree(this.#child.pid);
  }

  async #watch(): Promise<Error | undefined> {
    const child = this.#child;
    const { file, watchdog, log } = this.#parts;
    const { pid } = child;
    const closed = new Promise(resolve => child.once('close', resolve));
    const exited = new Promise<string>(resolve => {
      child.on('error', error => resolve(`did not start (${error.message})`));
      child.once('exit', (code, signal) => resolve(describeExit(code, signal)));
    });
    const unwatch = pid === undefined ? undefined : watchdog.watch(pid);
    // A broken pipe means that the process has ended, which is reported with its reason.
    child.stdin.on('error', () => {});
    child.stdout.on('data', (chunk: Buffer) => this.#read(chunk));
    child.stderr.on('data', (chunk: Buffer) => this.#printed.add(chunk));

    const how = await exited;
    const wasStopped = this.#isEnding;
    this.#isEnding = true;
    if (pid !== undefined && hasSurvivors(pid)) this.#treeEnded ??= endProcessTree(pid);
    await this.#treeEnded;
    await withDeadline(closed, PIPE_WAIT_MS, () => {});
    for (const pipe of child.stdio) pipe?.destroy();
    unwatch?.();
    clearTimeout(this.#deadline);
    this.#printed.add(this.#beforeGreeting);
    this.#printed.flush();

    if (!wasStopped) this.#crash ??= processFailure(file, how);
    const turn = this.#turn;
    this.#turn = undefined;
    // The failure of a job is logged with that job, unless it was aborted.
    if (this.#crash && (!turn || turn.job.signal.aborted))
      log.error('A Python handler stopped.', this.#crash);
    turn?.reject(this.#crash ?? processFailure(file, 'was stopped'));
    return this.#crash;
  }

  #read(chunk: Buffer): void {
    try {
      const frames = this.#state === 'starting' ? this.#skipToGreeting(chunk) : chunk;
      if (frames) this.#reader.read(frames, MAX_MESSAGE_BYTES, message => this.#receive(message));
    } catch (error) {
      this.#child.stdout.destroy();
      this.#fail(processFailure(this.#parts.file, `sent something unreadable (${messageOf(error)})`));
    }
  }

  #skipToGreeting(chunk: Buffer): Buffer | undefined {
    const bytes = Buffer.concat([this.#beforeGreeting, chunk]);
    const at = bytes.indexOf(GREETING);
    const printedBytes = at < 0 ? Math.max(bytes.length - GREETING.length, 0) : at;
    this.#printed.add(bytes.subarray(0, printedBytes));
    this.#beforeGreeting = at < 0 ? bytes.subarray(printedBytes) : Buffer.alloc(0);
    if (at < 0) return undefined;
    this.#state = 'loading';
    return Buffer.from(bytes.subarray(at + GREETING.length));
  }

  #receive(message: Received): void {
    if (message[PAST_LIMIT]) throw new Error('it has too many parts');
    const { file, interpreter } = this.#parts;
    const turn = this.#turn?.number === message.job ? this.#turn : undefined;
    if ('call' in message) void this.#answer(message, turn);
    else if ('progress' in message) turn?.job.progress(message.progress);
    else if ('result' in message) this.#endTurn(turn)?.resolve(message.result ?? undefined);
    else if ('failure' in message) this.#endTurn(turn)?.reject(exceptionOf(message.failure, turn?.rejection));
    else if ('imported' in message) this.#imported.set(String(message.imported), message.digest);
    else if ('loadFailure' in message) this.#fail(loadFailure(message.loadFailure, file, interpreter));
    else this.#loaded();
  }

  async #answer(message: Received, turn: Turn | undefined): Promise<void> {
    const reply = message.call;
    try {
      this.#send(frameOf({ reply, value: await perform(message, turn?.job, this.#parts.client) }));
    } catch (error) {
      if (turn && error instanceof RequestRejection) turn.rejection = error;
      this.#send(frameOf({ reply, ...errorReply(error) }));
    }
  }

  #loaded(): void {
    const { file, log } = this.#parts;
    this.#state = 'ready';
    clearTimeout(this.#deadline);
    log.info(`Loaded ${file.shownPath} in ${((performance.now() - this.#startedAt) / 1000).toFixed(1)} s.`);
    this.#sendOrder();
  }

  #sendOrder(): void {
    if (this.#state !== 'ready' || !this.#turn?.order) return;
    this.#send(this.#turn.order);
    this.#turn.order = undefined;
  }

  #send(frame: Buffer): void {
    if (!this.#isEnding) this.#child.stdin.write(frame);
  }

  #cancel(number: number): void {
    const turn = this.#turn;
    if (turn?.number !== number || this.#isEnding) return;
    // The load carries on, so that the next job need not wait for all of it again.
    if (turn.order) return this.#endTurn(turn)?.reject(turn.job.signal.reason);
    this.#send(frameOf({ cancel: number }));
    this.#setDeadline(CANCEL_GRACE_MS, () => {
      this.#parts.log.warn(
        `${this.#parts.file.shownPath} ignored a cancel for ${CANCEL_GRACE_MS / 1000} s, so its process is ended and the next job loads it again. Check job.cancelled in long loops.`,
      );
      this.stop();
    });
  }

  #endTurn(turn: Turn | undefined): Turn | undefined {
    if (!turn) return undefined;
    this.#turn = undefined;
    if (this.#state === 'ready') clearTimeout(this.#deadline);
    if (this.#isRetired) this.stop();
    return turn;
  }

  #setDeadline(limitMs: number, onPassed: () => void): void {
    this.#deadline = setTimeout(onPassed, limitMs).unref();
  }

  #fail(error: Error): void {
    this.#crash ??= error;
    this.stop();
  }
}
