import { randomUUID } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const MAX_WAITING = 64;

/** Lends the terminal to `pause()` in the app's processes, one at a time. */
export class SharedConsole extends EventEmitter<{ lines: [text: string]; prompt: []; returned: [] }> {
  /** The socket's path, which the app's processes get as `STONYX_CONSOLE`. */
  readonly path: string;
  /** What the borrower has written since its last line break, which is its prompt. */
  prompt = '';
  readonly #folder = mkdtempSync(join(tmpdir(), 'stonyx-dev-'));
  readonly #server = createServer(socket => this.#admit(socket));
  readonly #queue: Socket[] = [];

  constructor() {
    super();
    this.path =
      process.platform === 'win32' ? `\\\\.\\pipe\\stonyx-${randomUUID()}` : join(this.#folder, 'console');
    this.#server.maxConnections = MAX_WAITING;
  }

  /** The connection that has the terminal now. */
  get borrower(): Socket | undefined {
    return this.#queue[0];
  }

  async listen(): Promise<void> {
    await once(this.#server.listen(this.path), 'listening');
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#queue) socket.destroy();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  #admit(socket: Socket): void {
    socket.on('error', () => socket.destroy());
    socket.once('close', () => {
      const wasBorrower = socket === this.borrower;
      this.#queue.splice(this.#queue.indexOf(socket), 1);
      if (!wasBorrower) return;
      this.emit('returned');
      this.#lend();
    });
    if (this.#queue.push(socket) === 1) this.#lend();
  }

  #lend(): void {
    this.prompt = '';
    this.borrower?.setEncoding('utf8').on('data', (text: string) => {
      const end = text.lastIndexOf('\n');
      this.prompt = text.slice(end + 1);
      if (end >= 0) this.emit('lines', text.slice(0, end));
      if (this.prompt) this.emit('prompt');
    });
  }
}
