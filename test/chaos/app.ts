import { tempApp } from '../support/folders.ts';

/** `/job` relays a short job. Workers append each start to a file before anything else, so a kill hides none. */
export function chaosApp() {
  return tempApp({
    'starts.log': '',
    'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
    'socket-handlers/work.js': `
      import { appendFileSync } from 'node:fs';
      import { setTimeout } from 'node:timers/promises';
      export default class {
        async client({ number, milliseconds }, job) {
          appendFileSync('starts.log', number + '\\n');
          job.progress(0.5);
          await setTimeout(milliseconds);
          return 'result ' + number;
        }
      }`,
    'discord-commands/job.js': `
      import { defineCommand, option } from '@stonyx/discord';
      export default defineCommand({
        description: 'Relay a job',
        options: { number: option.integer('Number'), milliseconds: option.integer('Length'), attempts: option.integer('Attempts') },
        run: ctx => ctx.relay('work', ctx.options, { attempts: ctx.options.attempts, timeout: 60000 }),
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
