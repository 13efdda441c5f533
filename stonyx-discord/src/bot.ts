export { default } from './runtime/discord-bot.ts';
