// Runs a socket server and one worker beside the bot, in the test's own process.
import { join } from 'node:path';
import { defineCommand } from '@stonyx/discord';
import { SocketClient, SocketServer } from '@stonyx/sockets';
import { tempApp } from '../../../test/support/folders.ts';
import { afterTest, finished, gate, startBot, startSimulator } from './bot.ts';

const { default: config } = await import('stonyx/config');
const works: ((job, data) => unknown)[] = (globalThis.worksByTests = []);
const folder = tempApp({
  'handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
  'handlers/work.js': `export default class { client({ work, data }, job) { return globalThis.worksByTests[work](job, data); } }`,
});

export async function startWorker() {
  config.sockets = {
    host: '127.0.0.1',
    port: 0,
    authKey: 'a long key for these tests alone',
    handlerDir: join(folder, 'handlers'),
    name: 'attic',
    concurrency: 256,
    maxJobsPerOwner: 1000,
    maxMessageBytes: 64 * 1024 * 1024,
    drainTimeout: 0,
  };
  const server = new SocketServer();
  await server.init();
  config.sockets.address = `ws://127.0.0.1:${server.port}`;
  const worker = new SocketClient();
  afterTest(async () => {
    worker.reset();
    await server.reset();
  });
  await worker.init();
}

/** Relays to the worker, which runs `work`. */
export function relay(ctx, work: (job, data) => unknown, options = {}, data?: unknown) {
  return ctx.relay('work', { work: works.push(work) - 1, data }, options);
}

/** A bot whose command `it` runs whatever the test gives it, by slash or by text. */
export async function startPlay({ simulator = {}, settings = {}, withWorker = true } = {}) {
  const discord = await startSimulator({ integrationTypes: [0, 1], waitTimeout: 50_000, ...simulator });
  const handlers = new Map();
  const it = defineCommand({
    description: 'Test',
    text: true,
    contexts: ['guild', 'botDM', 'privateChannel'],
    integrationTypes: ['guild', 'user'],
    run: ctx => handlers.get((ctx.interaction ?? ctx.message).id)(ctx),
  });
  const app = await startBot({ discord, commands: { it }, settings: { prefix: '!', ...settings } });
  if (withWorker) await startWorker();

  /** `done` resolves with what the handler returned, once the bot has sent all that it will. */
  const play = (person, form: 'slash' | 'text', handler: (ctx) => unknown) => {
    const exchange = form === 'slash' ? person.run('/it') : person.say('!it');
    let returned;
    handlers.set(exchange.id, async ctx => (returned = await handler(ctx)));
    return { exchange, done: finished(exchange).then(() => returned) };
  };

  /** Relays a job, lets `mishap` happen once its status shows, and then ends the job with `result`. */
  const relayThrough = async (person, form, result, mishap: (exchange, status) => unknown, options = {}) => {
    const held = gate();
    const { exchange, done } = play(person, form, ctx =>
      relay(ctx, () => held.opened.then(() => result), options),
    );
    await mishap(exchange, await exchange.reply(/Running/));
    await discord.gateway.flush();
    held.open();
    return { exchange, outcome: await done };
  };
  return { ...app, play, relayThrough };
}

export const contents = ({ messages }) => messages.map(message => message.content);
export const fromBot = ({ messages }) => ({ messages: messages.filter(message => message.author.bot) });

/** Text of about this length in which every word is different. */
export function words(length: number, tag = 'w') {
  return Array.from({ length: Math.ceil(length / 10) }, (_, index) => `${tag}${index}`.padEnd(9, '.')).join(
    ' ',
  );
}
