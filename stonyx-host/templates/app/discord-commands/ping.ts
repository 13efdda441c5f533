import { defineCommand } from '@stonyx/discord';

export default defineCommand({
  description: 'Check that the bot is awake',
  run: ctx => ctx.reply('Pong!'),
});
