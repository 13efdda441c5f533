import { join } from 'node:path';
import { tempApp, writeFiles } from '../support/folders.ts';

const files = {
  'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,

  // Waits until the test opens its gate, then returns the result that is named.
  'socket-handlers/work.js': `
    import { existsSync } from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    import { results } from '../results.js';
    export default class {
      async client({ result = 'text', gate }, job) {
        console.log('started', gate, 'attempt', job.attempt);
        job.signal.addEventListener('abort', () => console.log('aborted', gate));
        for (let step = 0; gate && !existsSync('gates/' + gate) && !job.signal.aborted; step++) {
          job.progress({ done: 50, total: 100, label: '@everyone step ' + step });
          await setTimeout(20);
        }
        return results[result.split(' ')[0]](result);
      }
    }`,

  'results.js': `
    export const results = {
      text: () => 'the result',
      nothing: () => undefined,
      long: () => 'word '.repeat(900) + 'end',
      rich: () => ({ content: 'rich', embeds: [{ title: 'T', fields: [{ name: 'n', value: 'v' }] }], files: [{ name: 'a.bin', data: Buffer.from([0, 255]) }] }),
      pings: extra => ({ content: '@everyone @here ' + extra, allowedMentions: { parse: ['everyone', 'roles'] } }),
      path: () => ({ files: [{ name: 'a.txt', data: 'package.json' }] }),
      bare: () => ({ files: ['package.json'] }),
      huge: () => ({ files: [{ name: 'a.bin', data: Buffer.alloc(2000) }] }),
      refused: () => ({ embeds: [{ timestamp: '2026-99-99Tnever' }] }),
      throws: () => { throw new Error('a detail for the log alone'); },
      secrets: () => 'token: ' + JSON.stringify(process.env.DISCORD_TOKEN ?? ''),
    };`,

  'discord-commands/job.js': `
    import { defineCommand, option } from '@stonyx/discord';
    export default defineCommand({
      description: 'Relay a job',
      text: true,
      options: {
        result: option.string('Result'), gate: option.string('Gate'), secret: option.boolean('Private'),
        attempts: option.integer('Attempts'), timeout: option.integer('Timeout'), handler: option.string('Handler', { default: 'work' }),
      },
      components: { 'again/:gate': ctx => ctx.relay('work', { gate: ctx.params.gate }, { ephemeral: true }) },
      run(ctx) {
        const { handler, secret, attempts, timeout, ...data } = ctx.options;
        return ctx.relay(handler, data, { ephemeral: secret, attempts, timeout });
      },
    });`,

  'discord-commands/classic.js': `
    import { Command } from '@stonyx/discord';
    import { ActionRowBuilder, ButtonBuilder, SlashCommandBuilder } from '@stonyx/discord/base';
    export default class extends Command {
      data = new SlashCommandBuilder().setName('classic').setDescription('Relay from a class');
      async execute(interaction) {
        const row = new ActionRowBuilder().addComponents(new ButtonBuilder().setStyle(1).setLabel('Again').setCustomId('again/button'));
        const first = await this._bot.relay(interaction, 'work', {}, { components: [row] });
        const second = await this._bot.relay(interaction, 'work', { result: 'throws' });
        await interaction.followUp(JSON.stringify([first, second]));
      }
    }`,

  'discord-commands/mixed.js': `
    import { defineCommand } from '@stonyx/discord';
    export default defineCommand({
      description: 'Public and private answers to one command',
      subcommands: {
        together: { description: 'At once', run: ctx => Promise.all([ctx.relay('work', { gate: 'together' }), ctx.relay('work', { result: 'rich' }, { ephemeral: true })]) },
        after: { description: 'After a reply', run: ctx => ctx.reply('public').then(() => ctx.relay('work', { gate: 'after' }, { ephemeral: true })) },
      },
    });`,

  'discord-commands/guarded.js': `
    import { defineCommand, hasPermissions, usage } from '@stonyx/discord';
    export default defineCommand({
      description: 'Relay for moderators', text: true, guards: [hasPermissions('BanMembers')], options: usage('<gate>'),
      run: ctx => ctx.relay('work', ctx.options),
    });`,

  'discord-commands/once.js': `
    import { defineCommand } from '@stonyx/discord';
    export default defineCommand({ description: 'Has a cooldown', cooldown: { per: 'user', seconds: 600 }, run: ctx => ctx.reply('ran') });`,

  'discord-commands/greet.js': `
    import { defineCommand } from '@stonyx/discord';
    export default defineCommand({ description: 'Uses a setting', text: true, run: ctx => ctx.reply(ctx.settings.greeting) });`,

  'discord-settings.js': `
    import { defineSettings, mapOf, option, setOf } from '@stonyx/discord';
    const colour = option.custom({ from: option.string, expected: 'a hex colour', parse: text => (/^#[0-9a-f]{6}$/i.test(text) ? parseInt(text.slice(1), 16) : undefined) });
    export default defineSettings({
      prefix: option.string('Prefix', { maxLength: 3 }),
      greeting: option.string('What to say', { default: 'Hello' }),
      maxWarnings: option.integer('Warnings', { min: 1, max: 9, default: 3 }),
      logChannel: option.channel('Where to log'),
      colour: colour('Colour'),
      words: option.string('Words', { many: 2 }),
      mods: setOf(option.role('Moderators')),
      links: mapOf(option.url('Links')),
    });`,
};

/** An app with a relayed command that can do anything a worker might, and one setting of each kind. */
export function relayApp() {
  const cwd = tempApp(files);
  return { cwd, open: (gate: string) => writeFiles(join(cwd, 'gates'), { [gate]: '' }) };
}
