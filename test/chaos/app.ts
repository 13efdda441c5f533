import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempApp } from '../support/folders.ts';

/** Output is written in this many pieces, which may end within a word. */
const PIECES = 8;

/** What a worker is asked to do, and how its command is relayed. */
export interface Order {
  number: number;
  attempts: number;
  milliseconds: number;
  /** How many words it streams before its result. */
  words: number;
  /** How many messages the result fills. */
  parts: number;
  /** The size of the result's file. 0 means none. */
  bytes: number;
  secret: boolean;
  /** The handler of its first attempt never ends, and ignores its signal. */
  hangs: boolean;
}

/** A worker's process began the job of this number. */
export interface Start {
  number: number;
  pid: number;
}

export function readStarts(cwd: string): Start[] {
  const lines = readFileSync(join(cwd, 'starts.log'), 'utf8').matchAll(/(\d+) (\d+)\n/g);
  return [...lines].map(([, number, pid]) => ({ number: Number(number), pid: Number(pid) }));
}

/** `/job` and `!job` relay an order. Workers append each start to a file before anything else, so a kill hides none. */
export function chaosApp() {
  return tempApp({
    'starts.log': '',
    'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
    'socket-handlers/work.js': `
      import { appendFileSync } from 'node:fs';
      import { setTimeout } from 'node:timers/promises';
      export default class {
        async client({ number, milliseconds, words, parts, bytes, hangs }, job) {
          appendFileSync('starts.log', number + ' ' + process.pid + '\\n');
          job.progress(0.5);
          const output = Array.from({ length: words }, (_, at) => \`w\${number}-\${job.attempt}-\${at}; \`).join('');
          const pieces = words > 0 ? ${PIECES} : 1;
          const size = Math.ceil(output.length / pieces);
          for (let piece = 0; piece < pieces; piece++) {
            if (words > 0) await job.write(output.slice(piece * size, (piece + 1) * size));
            if (hangs && job.attempt === 1 && piece >= pieces / 2 - 1) await new Promise(() => {});
            await setTimeout(milliseconds / pieces);
          }
          const padding = parts > 1 ? '.'.repeat(1500) : '';
          const lines = Array.from({ length: parts }, (_, part) => \`result \${number}/\${part} by attempt \${job.attempt} @everyone\${padding}\`);
          const files = bytes > 0 ? [{ name: 'result.txt', data: Buffer.alloc(bytes, number + ' ') }] : [];
          return { content: lines.join('\\n'), files };
        }
      }`,
    'discord-commands/job.js': `
      import { defineCommand, option } from '@stonyx/discord';
      export default defineCommand({
        description: 'Relay a job',
        options: { order: option.string('The order, as JSON in base64', { required: true }) },
        text: true,
        run(ctx) {
          const order = JSON.parse(atob(ctx.options.order));
          const limits = { attempts: order.attempts, timeout: 120000, attemptTimeout: order.hangs ? 3000 : undefined };
          return ctx.relay('work', order, { ...limits, ephemeral: order.secret });
        },
      });`,
    'discord-commands/held.js': `
      import { defineCommand } from '@stonyx/discord';
      import { SocketServer } from '@stonyx/sockets';
      export default defineCommand({
        description: 'Count what this process still holds for jobs',
        run: ctx => ctx.reply(JSON.stringify({ relay: ctx.services.relay.size, ...SocketServer.instance.jobs.counts() })),
      });`,
  });
}
