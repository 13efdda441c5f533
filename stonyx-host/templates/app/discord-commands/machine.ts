import { defineCommand, option } from '@stonyx/discord';

export default defineCommand({
  description: 'Ask a worker about its machine',
  options: {
    about: option.string('What to report', { choices: ['memory', 'processors'], default: 'memory' }),
  },
  // Runs socket-handlers/machine.ts on a worker, and replies with what it returns.
  run: ctx => ctx.relay('machine', ctx.options),
});
