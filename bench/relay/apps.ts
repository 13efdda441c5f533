// The same bot for each contender: /shout answers with its text in capitals, and /cpu with the CPU time so far.
import { tempApp } from '../../test/support/folders.ts';

const CPU_MICROSECONDS = 'String(process.cpuUsage().user + process.cpuUsage().system)';

/** It has no worker, so it does less than the relay: it only defers and edits. */
export function bareApp(rest: object = {}): string {
  const bot = `import { Client, SlashCommandBuilder } from 'discord.js';
    const client = new Client({ intents: ['Guilds'], rest: { api: process.env.DISCORD_API_URL, ...${JSON.stringify(rest)} } });
    client.on('interactionCreate', async interaction => {
      if (interaction.commandName === 'cpu') return interaction.reply(${CPU_MICROSECONDS});
      await interaction.deferReply();
      await interaction.editReply(interaction.options.getString('text').toUpperCase());
    });
    client.once('clientReady', async () => {
      const command = name => new SlashCommandBuilder().setName(name).setDescription('Answers');
      const shout = command('shout').addStringOption(option => option.setName('text').setDescription('What to say'));
      await client.application.commands.set([shout, command('cpu')]);
      console.log('Registered');
    });
    await client.login(process.env.DISCORD_TOKEN);`;
  return tempApp({ 'bot.js': bot }, []);
}

export function stonyxApp(): string {
  return tempApp({
    'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
    'socket-handlers/shout.js': `export default class { client({ text }) { return text.toUpperCase(); } }`,
    'discord-commands/shout.js': `import { defineCommand, option } from '@stonyx/discord';
      export default defineCommand({
        description: 'Answers',
        options: { text: option.string('What to say') },
        run: ctx => ctx.relay('shout', ctx.options),
      });`,
    'discord-commands/cpu.js': `import { defineCommand } from '@stonyx/discord';
      export default defineCommand({ description: 'Answers', run: ctx => ctx.reply(${CPU_MICROSECONDS}) });`,
  });
}
