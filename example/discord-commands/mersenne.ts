import { defineCommand } from '@stonyx/discord';

export default defineCommand({
  description: 'Hunt for Mersenne primes on a worker',
  text: true,
  run: ctx => ctx.relay('mersenne', undefined),
});
