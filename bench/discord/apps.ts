// The same bot, written for each contender: /ping, 99 more commands, and a message handler.
import { tempApp } from '../../test/support/folders.ts';

export const COMMAND_COUNT = 100;
const NAMES = ['ping', ...Array.from({ length: COMMAND_COUNT - 1 }, (_, index) => `command${index}`)];

const builder = (name: string): string =>
  `.setName('${name}').setDescription('Answers').addStringOption(option => option.setName('text').setDescription('What to say'))`;
const REPLY = "interaction.reply(interaction.options.getString('text') ?? 'Pong')";

function commandFiles(folder: string, source: (name: string) => string): Record<string, string> {
  return Object.fromEntries(NAMES.map(name => [`${folder}/${name}.js`, source(name)]));
}

export function bareApp(): string {
  const source = (name: string): string => `import { SlashCommandBuilder } from 'discord.js';
    export default { data: new SlashCommandBuilder()${builder(name)}, execute: interaction => ${REPLY} };`;
  return tempApp(commandFiles('commands', source), []);
}

export function sapphireApp(): string {
  const source = (name: string): string => `import { Command } from '@sapphire/framework';
    export class Answer extends Command {
      registerApplicationCommands(registry) { registry.registerChatInputCommand(builder => builder${builder(name)}); }
      chatInputRun(interaction) { return ${REPLY}; }
    }`;
  return tempApp(commandFiles('commands', source), []);
}

export function stonyxApp(): string {
  const source = (): string => `import { defineCommand, option } from '@stonyx/discord';
    export default defineCommand({
      description: 'Answers',
      options: { text: option.string('What to say', { default: 'Pong' }) },
      run: ctx => ctx.reply(ctx.options.text),
    });`;
  const count = `import { defineEvent } from '@stonyx/discord';
    export default defineEvent({ event: 'messageCreate', run: message => globalThis.onMessage(message) });`;
  return tempApp({ ...commandFiles('discord-commands', source), 'discord-events/count.js': count }, [
    'discord',
  ]);
}
