import QUnit from 'qunit';
import { tempFolder } from '../support/folders.ts';
import { startRedis } from '../support/redis.ts';
import { startDeployment, type Deployment } from './support/deployment.ts';
import { upgradeModule } from './support/release.ts';
import { AWKWARD, storingApp } from './support/storing-app.ts';
import { killProcesses, released, today } from './support/versions.ts';

const { test } = QUnit;
const ID = '123456789012345678';

const written = {
  string: 'é 🙂 \ufffd "quoted"\nsecond line',
  integer: 0,
  number: -1.5,
  boolean: false,
  duration: 90_000,
  emoji: { text: '👋' },
  url: 'https://example.com/a?b=c',
  channel: ID,
  role: ID,
  user: ID,
  member: ID,
  mentionable: ID,
  prefix: '?',
  custom: { at: [1, 2] },
  either: 12,
  list: ['b', 'a', 'b'],
  emptied: [],
  set: [ID],
  map: { 'the docs': 'https://example.com/docs' },
  retired: { kept: 1 },
};
const shown = { ...written, untouched: 3, set: { Set: [ID] }, map: { Map: Object.entries(written.map) } };
const { retired: _retired, ...shownWithoutRetired } = shown;

const textOf = async exchange => (await exchange.reply(message => !message.thinking)).content;
const jsonOf = async exchange => JSON.parse(await textOf(exchange));

const SCOPES = ['user', 'guild', 'member', 'channel', 'global'].map(per => `/limited ${per}`);

/** The released bot stores one of everything and is killed. Today's bot is left running in its place. */
async function upgrade({ discord, startBot }: Deployment) {
  const mina = discord.member('mina');
  const omar = discord.member('omar', { guild: discord.addGuild('Another server') });
  const oldBot = await startBot(released, { RETIRED: '1' });
  await store(mina, written);
  await store(omar, { integer: 9 });
  for (const line of [...SCOPES, '/limited thrice', '/limited thrice', '/shared a']) {
    await mina.run(line).reply('ran');
  }
  const panel = await mina.run('/panel').reply('panel');
  await mina.click(panel, 'Limited').reply('ran');
  const form = await mina.click(panel, 'Form').modal();
  await oldBot.stop('SIGKILL');
  return { discord, startBot, mina, omar, panel, form, bot: await startBot(today) };
}

type Upgraded = Awaited<ReturnType<typeof upgrade>>;

function store(person, changes: object) {
  return person.run('/store', { json: JSON.stringify(changes) }).reply('stored');
}

async function assertSettingsOpen(assert: Assert, upgraded: Upgraded) {
  const { mina, omar, startBot } = upgraded;
  const minas = await jsonOf(mina.run('/show'));
  assert.deepEqual(minas, shownWithoutRetired, 'every kind of setting is read');
  assert.strictEqual((await jsonOf(omar.run('/show'))).integer, 9, 'each server has its own');
  if (minas.prefix) assert.deepEqual(await jsonOf(mina.say('?show')), minas, 'the stored prefix is obeyed');

  await store(mina, { integer: 1 });
  await upgraded.bot.stop('SIGKILL');
  upgraded.bot = await startBot(today, { RETIRED: '1' });
  assert.deepEqual(
    await jsonOf(mina.run('/show')),
    { ...shown, integer: 1, retired: { Map: [['kept', 1]] } },
    "today's write keeps the rest, with the key that its schema lacked",
  );
}

let deployment: Deployment;
let upgraded: Upgraded;

async function deploy(env: object) {
  deployment = await startDeployment(storingApp, env);
  upgraded = await upgrade(deployment);
}

async function stopDeployment() {
  await killProcesses();
  await deployment?.discord.close();
}

await upgradeModule('what the release stored', hooks => {
  hooks.before(() => deploy({ DISCORD_SETTINGS_DIR: tempFolder() }));
  hooks.after(stopDeployment);

  test('its buttons, menus and open forms reach their routes', async assert => {
    const { discord, mina, panel, form } = upgraded;
    assert.true(JSON.stringify(panel.components).includes('~1/pick/a%2Fb%252F%2525 é:~1%2F/7'));
    assert.deepEqual(await jsonOf(mina.click(panel, 'Escaped')), { text: AWKWARD, number: '7' });
    assert.deepEqual(await jsonOf(mina.click(panel, 'Empty')), { text: '', number: 'false' });
    assert.deepEqual(await jsonOf(mina.click(panel, 'Unmarked')), { text: 'plain', number: '1' });
    assert.deepEqual(await jsonOf(mina.select(panel, 'Menu', ['tea'])), [AWKWARD, ['tea']]);
    assert.deepEqual(await jsonOf(mina.submit(form, { note: 'Hello' })), [AWKWARD, 'Hello']);
    assert.true((await textOf(discord.member('sam').click(panel, 'Escaped'))).startsWith('Only the person'));
  });

  test('settings in files open whole', assert => assertSettingsOpen(assert, upgraded));
});

await upgradeModule(
  'what the release stored in Redis',
  hooks => {
    let redis;
    hooks.before(async () => {
      redis = await startRedis();
      await deploy({ DISCORD_REDIS_URL: redis.url });
    });
    hooks.after(() => stopDeployment().then(redis.kill));

    test('cooldowns hold for the same people, with the time and the uses that were left', async assert => {
      const { mina, omar, panel } = upgraded;
      // Each began with an hour and a half.
      const outcomeOf = async exchange =>
        (await textOf(exchange)).replace(/^You can use this again in 1h ?[23]\dm.*/, 'wait');
      const expectOutcome = async (person, lines: string[], outcome: string) => {
        for (const line of lines)
          assert.strictEqual(await outcomeOf(person.run(line)), outcome, `${person.name}: ${line}`);
      };
      await expectOutcome(mina, ['/limited thrice'], 'ran');
      await expectOutcome(mina, [...SCOPES, '/limited thrice', '/shared b'], 'wait');
      assert.strictEqual(await outcomeOf(mina.click(panel, 'Limited')), 'wait');
      await expectOutcome(omar, SCOPES.slice(0, -1), 'ran');
      await expectOutcome(omar, ['/limited global'], 'wait');
    });

    test('settings open whole', assert => assertSettingsOpen(assert, upgraded));
  },
  'redis-server',
);
