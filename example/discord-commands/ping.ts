import { defineCommand } from '@stonyx/discord';

export default defineCommand({
  description: 'Check that the bot is awake',
  text: true,
  run: ctx => ctx.reply('Pong!'),
});
