import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { IntentsBitField } from '@stonyx/discord/base';
import { diagnostics, hostRequests } from '@stonyx/internal';
import QUnit from 'qunit';
import { startBot, startSimulator } from './support/bot.ts';

process.env.STONYX_WATCH = '1';

const { module, test } = QUnit;
const IMPORTS = "import { defineCommand, defineEvent } from '@stonyx/discord';";
const command = (reply, description = 'Test', more = '') =>
  `${IMPORTS} ${more} export default defineCommand({ description: '${description}', run: ctx => ctx.reply(${reply}) });`;
const handler = (version, event = 'messageCreate') =>
  `${IMPORTS} export default defineEvent({ event: '${event}', run: () => globalThis.heard.push(${version}) });`;

function afterReload(change) {
  return new Promise(resolve => {
    const listener = ({ state }) => state === 'reloaded' && resolve(diagnostics.module.unsubscribe(listener));
    diagnostics.module.subscribe(listener);
    change();
  });
}

module('hot reload', hooks => {
  hooks.beforeEach(() => void (globalThis.heard = []));

  test('a handler that is saved again and again runs once, survives a bad save, and goes with its file', async assert => {
    const { bot, discord, mina, folder, save, log } = await startBot({
      commands: { 'ping.js': command("'Pong'") },
      events: { 'chat.js': handler(0) },
    });
    const listeners = () => bot.client.listenerCount('messageCreate');
    const baseline = listeners();
    const hear = async () => {
      mina.say('hello');
      await discord.gateway.flush();
      return globalThis.heard.splice(0);
    };

    for (let version = 1; version <= 15; version++)
      await afterReload(() => save({ 'events/chat.js': handler(version) }));
    assert.deepEqual([await hear(), listeners()], [[15], baseline]);
    save({ 'events/chat.js': 'export default {{' });
    await log.line(/Reload failed.*chat\.js/s);
    assert.deepEqual(await hear(), [15]);
    await afterReload(() => rmSync(join(folder, 'events/chat.js')));
    assert.deepEqual([await hear(), listeners()], [[], baseline - 1]);
    assert.strictEqual(discord.gateway.identifies.length, 1);
  });

  test('a command follows the files that it imports, and is registered again only when that is needed', async assert => {
    const ping = description => command('text', description, "import { text } from './_text.ts';");
    const { discord, mina, save } = await startBot({
      commands: { 'ping.ts': ping('Old'), '_text.ts': "export const text = 'One';" },
    });
    await afterReload(() => save({ 'commands/_text.ts': "export const text = 'Two';" }));
    assert.deepEqual([(await mina.run('/ping')).content, discord.requestsTo(/^PUT/).length], ['Two', 1]);

    await afterReload(() => save({ 'commands/ping.ts': ping('New') }));
    await afterReload(() => save({ 'commands/fun/coin.js': command("'Heads'") }));
    assert.deepEqual(
      discord.commands.list().map(({ description }) => description),
      ['Test', 'New'],
    );
    assert.deepEqual([(await mina.run('/coin')).content, discord.gateway.identifies.length], ['Heads', 1]);
  });

  test('a command that this run registered goes when its file does, and others stay', async assert => {
    const discord = await startSimulator();
    discord.commands.overwrite([{ name: 'theirs', description: 'Theirs' }]);
    const { folder } = await startBot({
      discord,
      commands: { 'ping.js': command("'Pong'"), 'draft.js': command("''") },
    });
    await afterReload(() => rmSync(join(folder, 'commands/draft.js')));
    assert.deepEqual(
      discord.commands.list().map(({ name }) => name),
      ['ping', 'theirs'],
    );
  });

  test('a class keeps its state while its file is unchanged', async assert => {
    const counter = `export default class { data = { name: 'count', description: 'Count' }; n = 0; execute(i) { return i.reply(String(++this.n)); } }`;
    const { mina, save } = await startBot({ commands: { 'count.js': counter } });
    await mina.run('/count');
    await afterReload(() => save({ 'commands/ping.js': command("'Pong'") }));
    assert.strictEqual((await mina.run('/count')).content, '2');
  });

  test('a change that needs a new intent says so and reconnects', async assert => {
    const { discord, save, log } = await startBot({ commands: { 'ping.js': command("'Pong'") } });
    await afterReload(() => save({ 'events/welcome.js': handler(1, 'guildMemberAdd') }));
    await log.line(/needs the intent GuildMembers, so the bot is reconnecting/);
    discord.visitor('sam').join();
    await discord.gateway.flush();
    assert.deepEqual([globalThis.heard, discord.gateway.identifies.length], [[1], 2]);
    assert.true(new IntentsBitField(discord.gateway.identifies[1].intents).has('GuildMembers'));
  });

  test('the status is kept through that reconnect', async assert => {
    const { bot, discord, save } = await startBot({ commands: { 'ping.js': command("'Pong'") } });
    await bot.updateStatus('chess');
    await afterReload(() => save({ 'events/chat.js': handler(1) }));
    assert.deepEqual(
      [discord.gateway.identifies.length, discord.gateway.presence.activities[0].name],
      [2, 'chess'],
    );
  });

  test('a bot that cannot log in again after a reload asks the host to stop', async assert => {
    const { discord, save, log } = await startBot({ commands: { 'ping.js': command("'Pong'") } });
    const stopping = once(hostRequests, 'stop');
    discord.failWhen(({ path }) => (path.endsWith('/gateway/bot') ? { status: 503 } : undefined));
    save({ 'events/chat.js': handler(1) });
    await stopping;
    assert.ok(await log.line(/could not log in again after a reload/));
  });

  test('if Discord would refuse that intent, the bot stays connected with the last good version', async assert => {
    const discord = await startSimulator({ privilegedIntents: [] });
    const { mina, save, log } = await startBot({ discord, commands: { 'ping.js': command("'Pong'") } });
    save({ 'events/welcome.js': handler(1, 'guildMemberAdd') });
    await log.line(/Reload failed.*Server Members Intent/s);
    assert.deepEqual([(await mina.run('/ping')).content, discord.gateway.identifies.length], ['Pong', 1]);
  });

  test('an app with no files connects when it gets its first', async assert => {
    const { mina, save } = await startBot();
    await afterReload(() => save({ 'commands/ping.js': command("'Pong'") }));
    assert.strictEqual((await mina.run('/ping')).content, 'Pong');
  });

  test('a reload that needs a new connection makes none once the bot has closed', async assert => {
    const { bot, discord, save, log } = await startBot({ commands: { 'ping.js': command("'Pong'") } });
    const held = discord.holdNext('GET /applications/@me');
    save({ 'events/chat.js': handler(0) });
    await held.arrived;
    await bot.close();
    held.release();
    await log.line(/Reloaded|closed/);
    assert.strictEqual(discord.gateway.identifies.length, 1);
    await bot.client?.destroy();
  });
});
