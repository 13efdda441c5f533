/** An app whose jobs run until a file with the name of their gate appears in the folder GATES. */
export const jobApp = {
  'config/environment.js': `
    export default {
      discord: { prefix: '!', translations: { de: { relayDone: 'Fertig.' } } },
      sockets: { role: 'server', workerGrace: 200_000, drainTimeout: 500, reconnectBaseDelay: 100, reconnectMaxDelay: 200 },
    };`,

  'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,

  'socket-handlers/work.js': `
    import { existsSync } from 'node:fs';
    import { join } from 'node:path';
    import { setTimeout } from 'node:timers/promises';

    const isOpen = gate => existsSync(join(process.env.GATES, gate));
    const results = {
      text: tag => 'Result of ' + tag + '.',
      long: tag => 'Result of ' + tag + '. ' + 'word '.repeat(500) + 'The end.',
      rich: (tag, bytes) => ({ content: results.text(tag), embeds: [{ title: 'A title' }], files: [{ name: 'a.bin', data: bytes }] }),
      large: () => ({ files: [{ name: 'a.bin', data: Buffer.alloc(2000) }] }),
      nothing: () => undefined,
      failure: () => { throw new Error('out of tea'); },
    };

    export default class {
      async client({ tag, gate, result, bytes }, job) {
        console.log('started', tag, 'attempt', job.attempt);
        job.signal.addEventListener('abort', () => console.log('aborted', tag));
        while (!isOpen(gate) && !job.signal.aborted) {
          job.progress(isOpen('upgraded') ? 'after the upgrade' : 'before the upgrade');
          await setTimeout(250);
        }
        return results[result](tag, bytes);
      }
    }`,

  'discord-commands/job.js': `
    import { customId, defineCommand, option } from '@stonyx/discord';
    export default defineCommand({
      description: 'Relay a job',
      text: true,
      options: {
        tag: option.string('Names the job'),
        gate: option.string('What it waits for', { default: 'finish' }),
        result: option.string('What it returns', { default: 'text' }),
        secret: option.boolean('Private', { default: false }),
        cancellable: option.boolean('Has a Cancel button', { default: true }),
      },
      components: { 'again/:tag': ctx => ctx.reply('Again: ' + ctx.params.tag) },
      run(ctx) {
        const { secret, cancellable, ...data } = ctx.options;
        const again = { type: 2, style: 1, label: 'Again', custom_id: customId('again/:tag', data) };
        const options = { ephemeral: secret, cancellable, where: { name: 'attic' }, components: [{ type: 1, components: [again] }] };
        return ctx.relay('work', { ...data, bytes: Buffer.from([0, 255]) }, options);
      },
    });`,
};
