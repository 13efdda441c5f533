import { defineEvent } from '@stonyx/discord';

// The intents that an event needs are worked out at boot.
export default defineEvent({
  event: 'guildCreate',
  run: guild => guild.systemChannel?.send('Thanks for having me. Try `/fractal`, or `/help` for the rest.'),
});
