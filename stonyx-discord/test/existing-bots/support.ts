import QUnit from 'qunit';
import { finished } from '../support/bot.ts';

/** Fixtures push here, so that a test can count what ran. */
export const ran: string[] = (globalThis.ran = []);
QUnit.hooks.beforeEach(() => void ran.splice(0));

export const data = name => `{ name: '${name}', description: 'Test' }`;

/** A module in the shape of the discord.js guide, which notes each run. */
export const guideCommand = (name, fields = '') => `module.exports = { data: ${data(name)}, ${fields}
  async execute(interaction) { ran.push('${name}'); await interaction.reply('${name} ran'); } };`;

export const onInteraction = (body, head = '') =>
  `${head}\nmodule.exports = { name: 'interactionCreate', async execute(interaction, client) {\n${body}\n} };`;

/** The first message of an exchange, once the bot has finished with it. */
export async function answer(exchange) {
  const { content } = await exchange;
  await finished(exchange);
  return content;
}
