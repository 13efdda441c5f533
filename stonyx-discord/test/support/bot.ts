// Runs the real module against the simulator, in the test's own process.
import { EventEmitter, once } from 'node:events';
import { join } from 'node:path';
import { DiscordBot } from '@stonyx/discord';
import { diagnostics } from '@stonyx/internal';
import { Simulator } from '@stonyx/simulator';
import QUnit from 'qunit';
import { tempApp, writeFiles } from '../../../test/support/folders.ts';
import { recordingLogger } from '../../../test/support/recording-logger.ts';

// The host reads its config from the working directory, and this repository's own is the example's.
const startedIn = process.cwd();
process.chdir(tempApp({}, ['discord']));
const [{ default: config }, { default: hostLog }] = await Promise.all([
  import('stonyx/config'),
  import('stonyx/log'),
]);
process.chdir(startedIn);

const exported: unknown[] = (globalThis.exportedByTests = []);
const cleanUps: (() => unknown)[] = [];
const steps = new Map();
const events = new EventEmitter().setMaxListeners(0);

diagnostics.command.subscribe(step => {
  steps.set(step.sourceId, [...(steps.get(step.sourceId) ?? []), step]);
  if (step.step === 'done') events.emit(step.sourceId);
});

QUnit.hooks.afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  steps.clear();
});

export function afterTest(cleanUp: () => unknown) {
  cleanUps.push(cleanUp);
}

/** Resolves, with the pipeline's last step, once the bot has sent all that it will for this exchange. */
export async function finished({ id }: { id: string }) {
  if (steps.get(id)?.at(-1).step !== 'done') await once(events, id);
  return steps.get(id).at(-1);
}

export function stepsOf({ id }: { id: string }) {
  return (steps.get(id) ?? []).map(({ step, status }) => `${step} ${status}`);
}

/** Text is a file's source. Anything else becomes a file's default export, so that tests can use closures. */
export function asFiles(folder: string, entries = {}) {
  return Object.fromEntries(
    Object.entries(entries).map(([name, value]) =>
      typeof value === 'string'
        ? [`${folder}/${name}`, value]
        : [`${folder}/${name}.js`, `export default globalThis.exportedByTests[${exported.push(value) - 1}];`],
    ),
  );
}

export async function startSimulator(options = {}) {
  const discord = await Simulator.start({ responseDeadline: 30_000, ...options });
  afterTest(() => discord.close());
  return discord;
}

export interface BotOptions {
  commands?: object;
  events?: object;
  schedules?: object;
  settings?: object;
  discord?: Simulator;
}

/** Everything but `init()`. */
export async function prepareBot({
  commands,
  events: handlers,
  schedules,
  settings,
  discord: given,
}: BotOptions = {}) {
  await DiscordBot.instance?.close();
  const discord = given ?? (await startSimulator());
  const folder = tempApp({
    ...asFiles('commands', commands),
    ...asFiles('events', handlers),
    ...asFiles('schedules', schedules),
  });
  const log = recordingLogger();
  hostLog.record = (type, text) => (log[type] ?? log.info)(text);
  config.discord = {
    token: discord.token,
    apiUrl: discord.apiUrl,
    commandDir: join(folder, 'commands'),
    eventDir: join(folder, 'events'),
    scheduleDir: join(folder, 'schedules'),
    settingsFile: join(folder, 'discord-settings'),
    settingsDir: join(folder, 'data'),
    relayDir: join(folder, 'relay'),
    ...settings,
  };
  const bot = new DiscordBot();
  afterTest(() => bot.close());
  return {
    bot,
    discord,
    log,
    folder,
    mina: discord.member('mina'),
    save: (files: Record<string, string>) => writeFiles(folder, files),
    problems: () => log.lines.filter(line => /^(warn|error)/.test(line)),
  };
}

export async function startBot(options: BotOptions = {}) {
  const app = await prepareBot(options);
  await app.bot.init();
  return app;
}

/** The error that stops the boot. */
export async function bootError(options: BotOptions) {
  const { bot } = await prepareBot(options);
  return bot.init().then(
    () => Promise.reject(new Error('The bot started.')),
    error => error,
  );
}

/** A promise that the test resolves, to hold a handler where it wants it. */
export function gate() {
  let open!: (value?: unknown) => void;
  const opened = new Promise(resolve => (open = resolve));
  return { open, opened };
}

export function buttons(...ids: string[]) {
  return [{ type: 1, components: ids.map(id => ({ type: 2, style: 1, label: 'Press', custom_id: id })) }];
}

export const modal = (id: string) => ({
  custom_id: id,
  title: 'Form',
  components: [{ type: 18, label: 'Note', component: { type: 4, custom_id: 'note', style: 1 } }],
});
