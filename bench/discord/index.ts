// The bot beside bare discord.js and Sapphire, each in a process of its own, on the same simulator.
import assert from 'node:assert/strict';
import { Simulator } from '@stonyx/simulator';
import { startPeer, type Peer } from '../support/peer.ts';
import { printTable, ratio } from '../support/report.ts';
import { interleavedMedians, isQuick } from '../support/rounds.ts';
import { bareApp, COMMAND_COUNT, sapphireApp, stonyxApp } from './apps.ts';

const INTERACTIONS = isQuick ? 200 : 1000;
const WARM_UP_ROUNDS = 4;
const ROUNDS = 21;
const USERS = isQuick ? 2000 : 100_000;

const stonyx = stonyxApp();
const contenders = {
  'discord.js': { start: 'bare', cwd: bareApp(), cache: '' },
  'Sapphire 5': { start: 'sapphire', cwd: sapphireApp(), cache: '' },
  Stonyx: { start: 'stonyx', cwd: stonyx, cache: 'default' },
  'Stonyx, lean': { start: 'stonyx', cwd: stonyx, cache: 'lean' },
};
type Name = keyof typeof contenders;
const names = Object.keys(contenders) as Name[];

interface Running {
  bot: Peer;
  discord: Simulator;
  bootMs: number;
  stop(): Promise<void>;
}

async function startBot(name: Name): Promise<Running> {
  const { start, cwd, cache } = contenders[name];
  const discord = await Simulator.start({ responseDeadline: 60_000 });
  const env = { ...discord.env, DISCORD_SERVER_ID: '', DISCORD_CACHE: cache };
  const bot = await startPeer(new URL('./peer.js', import.meta.url), { cwd, env });
  const bootMs = await bot.call<number>('start', start);
  assert.equal(discord.commands.list().length, COMMAND_COUNT);
  return { bot, discord, bootMs, stop: () => bot.stop().then(() => discord.close()) };
}

async function withBot<Figures>(
  name: Name,
  measure: (running: Running) => Promise<Figures>,
): Promise<Figures> {
  const running = await startBot(name);
  return measure(running).finally(() => running.stop());
}

async function cpuPerInteraction({ bot, discord }: Running): Promise<{ value: number }> {
  const before = await bot.call<number>('cpuMicroseconds');
  await discord.flood({ count: INTERACTIONS, command: '/ping' });
  assert.equal((await discord.member('mina').run('/ping')).content, 'Pong');
  return { value: ((await bot.call<number>('cpuMicroseconds')) - before) / (INTERACTIONS + 1) };
}

/** The bots run throughout and take turns, since many short rounds stand up to a noisy machine. */
async function compareCpu(): Promise<Record<Name, { value: number }>> {
  const bots = {} as Record<Name, Running>;
  for (const name of names) bots[name] = await startBot(name);
  await interleavedMedians(names, name => cpuPerInteraction(bots[name]), WARM_UP_ROUNDS);
  const medians = await interleavedMedians(names, name => cpuPerInteraction(bots[name]), ROUNDS);
  await Promise.all(names.map(name => bots[name].stop()));
  return medians;
}

async function heapGrowth({ bot, discord }: Running): Promise<{ value: number }> {
  const before = await bot.call<number>('heapBytes');
  await discord.flood({ count: USERS, content: 'hello' });
  assert.equal(await bot.call('messagesWithMember'), USERS);
  return { value: ((await bot.call<number>('heapBytes')) - before) / 1e6 };
}

const cpu = await compareCpu();
printTable(
  'CPU for one slash command with a reply',
  ['Bot', 'Microseconds', 'Against discord.js'],
  names.map(name => [name, cpu[name].value, ratio(cpu[name].value, cpu['discord.js'].value)]),
);

const booted = names.slice(0, 3);
const boot = await interleavedMedians(
  booted,
  name => withBot(name, async ({ bootMs }) => ({ value: bootMs })),
  9,
);
printTable(
  `Boot with ${COMMAND_COUNT} command files, from the first import until they are registered`,
  ['Bot', 'Milliseconds', 'Against Sapphire'],
  booted.map(name => [name, boot[name].value, ratio(boot[name].value, boot['Sapphire 5'].value)]),
);

const heap = await interleavedMedians(names, name => withBot(name, heapGrowth), 1);
printTable(
  `Heap growth after messages from ${USERS} different users`,
  ['Bot', 'MB'],
  names.map(name => [name, heap[name].value]),
);
