// What a streamed answer costs, with a real bot and worker on a simulator that has rate limits on.
import assert from 'node:assert/strict';
import type { Exchange, Person } from '@stonyx/simulator';
import { startFleet } from '../../test/relay/fleet.ts';
import { tempApp } from '../../test/support/folders.ts';
import { printTable } from '../support/report.ts';
import { isQuick } from '../support/rounds.ts';
import { median } from '../support/statistics.ts';

const USUAL_LENGTH = 4500;
const WRITING_MS = 10_000;
const SAMPLES = isQuick ? 3 : 20;
const FORMS = ['Slash command', 'Text command'] as const;

type Form = (typeof FORMS)[number];
type Fleet = Awaited<ReturnType<typeof startFleet>>;

const files = {
  'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
  'memory.js': `export function memory() {
      gc();
      gc();
      const { heapUsed, arrayBuffers } = process.memoryUsage();
      return heapUsed + arrayBuffers;
    }`,
  // It writes five characters at a time, and first the time. With "hold", it asks a question before it ends.
  'socket-handlers/write.js': `import { setTimeout } from 'node:timers/promises';
    import { memory } from '../memory.js';
    export default class {
      async client({ length, ms, hold }, job) {
        const startedAt = Date.now();
        await job.write(startedAt + ' ');
        for (let written = 0; written < length; written += 5) {
          if (ms) await setTimeout(Math.max(0, startedAt + (ms * written) / length - Date.now()));
          await job.write('word ');
        }
        if (hold && (await job.ask('Hold', ['Go']))) return 'Worker: ' + memory();
      }
    }`,
  'discord-commands/write.js': `import { defineCommand, usage } from '@stonyx/discord';
    export default defineCommand({
      description: 'Streams',
      text: true,
      options: usage('<length:integer> <ms:integer> [hold:boolean]'),
      run: ctx => ctx.relay('write', ctx.options),
    });`,
  'discord-commands/memory.js': `import { defineCommand } from '@stonyx/discord';
    import { memory } from '../memory.js';
    export default defineCommand({ description: 'Measures', run: ctx => ctx.reply(String(memory())) });`,
};

let rooms = 0;

/** Each answer has a channel of its own, so that none waits for another's rate limit. */
function inNewChannel({ guilds, member }: Fleet): Person {
  return member('mina').in(guilds[0].addChannel(`room-${rooms++}`));
}

function write(fleet: Fleet, form: Form, length: number, ms: number): Exchange {
  const person = inNewChannel(fleet);
  return form === 'Slash command'
    ? person.run('/write', { length, ms })
    : person.say(`!write ${length} ${ms}`);
}

/** Resolves with the requests that the bot made, once all the words are shown and the Stop button is gone. */
async function requestsFor({ discord }: Fleet, exchange: Exchange, length: number) {
  const { channel, id, token = id } = exchange;
  const wordsShown = (): number =>
    exchange.messages.flatMap(each => each.content.match(/word/g) ?? []).length;
  await exchange.reply(
    () => wordsShown() === length / 5 && exchange.messages.every(each => each.components.length === 0),
  );
  return discord.requestsTo(({ path }) => path.includes(token) || path.includes(channel.id));
}

async function firstWordsMs(fleet: Fleet, form: Form): Promise<number> {
  for (const request of await requestsFor(fleet, write(fleet, form, 100, 400), 100)) {
    const [, writtenAt] = /^(\d{13}) /.exec((request.body as { content?: string })?.content ?? '') ?? [];
    if (writtenAt) return request.time - Number(writtenAt);
  }
  assert.fail('No request held the first words.');
}

/** The memory in use, in MiB, when all the output has reached the bot and the job has yet to end. */
async function memoryAt(fleet: Fleet, length: number): Promise<[bot: number, worker: number]> {
  const person = inNewChannel(fleet);
  const exchange = person.run('/write', { length, ms: 0, hold: true });
  const question = await exchange.reply('Hold');
  const bot = Number((await person.run('/memory')).content);
  person.click(question, 'Go');
  const worker = Number(/Worker: (\d+)/.exec((await exchange.reply('Worker: ')).content)?.[1]);
  return [bot / 2 ** 20, worker / 2 ** 20];
}

export async function benchStreaming(): Promise<void> {
  const env = { DISCORD_PREFIX: '!', NODE_OPTIONS: '--expose-gc' };
  const fleet = await startFleet(tempApp(files), {
    env,
    simulator: { rateLimits: true, waitTimeout: 60_000 },
  });
  try {
    await fleet.startBot(0);
    await fleet.startWorker('home', fleet.ports);
    const rows = FORMS.map(async form => {
      const times: number[] = [];
      while (times.length < SAMPLES) times.push(await firstWordsMs(fleet, form));
      const requests = await requestsFor(fleet, write(fleet, form, USUAL_LENGTH, WRITING_MS), USUAL_LENGTH);
      return [form, median(times), Math.max(...times), requests.length];
    });
    printTable(
      'A streamed answer',
      ['From', 'First words, median (ms)', 'Slowest (ms)', 'Requests for 4,500 characters over 10 s'],
      await Promise.all(rows),
    );

    // The first run loads and compiles what the others use.
    await memoryAt(fleet, 10 * USUAL_LENGTH);
    const memory = [];
    for (const length of [1, 10, 100].map(times => times * USUAL_LENGTH))
      memory.push([length, ...(await memoryAt(fleet, length))]);
    printTable(
      'Heap and buffers in use at the end of the output',
      ['Characters', 'Bot (MiB)', 'Worker (MiB)'],
      memory,
    );
  } finally {
    await fleet.stop();
  }
}
