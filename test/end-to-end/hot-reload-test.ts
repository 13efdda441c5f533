import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { startApp, type TestApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { tempApp, writeFiles } from '../support/folders.ts';
import { patient } from './support/shop.ts';

const { module, test } = QUnit;

const command = (body: string, description = 'A command') => `
  import { defineCommand } from '@stonyx/discord';
  import { word } from '../lib/words.ts';
  export default defineCommand({ description: '${description}', run: ctx => ${body} });`;
const handler = (result: string) => `
  import { Handler } from '@stonyx/sockets';
  import { word } from '../lib/words.ts';
  export default class extends Handler { client(): string { return ${result}; } }`;
const listener = (version: number) => `
  import { defineEvent } from '@stonyx/discord';
  export default defineEvent({
    event: 'roleCreate',
    run: role => console.log('heard', role.name, 'in version ${version} of', role.client.listenerCount('roleCreate')),
  });`;

module('hot reload', hooks => {
  const cwd = tempApp({
    'lib/words.ts': `export { word } from './deep.ts';`,
    'lib/deep.ts': `export const word: string = 'first';`,
    'discord-commands/say.ts': command('ctx.reply(word)'),
    'discord-commands/work.ts': command(`ctx.relay('work', {})`),
    'discord-commands/listeners.ts': command(`ctx.reply(String(ctx.client.listenerCount('roleCreate')))`),
    'socket-handlers/auth.ts': `export { AuthHandler as default } from '@stonyx/sockets';`,
    'socket-handlers/work.ts': handler('`worked ${word}`'),
  });
  const BOT = /\[bot\] Reloaded (?!the socket)/;
  const WORKER = /\[worker-1\] Reloaded/;
  let app: TestApp;
  hooks.before(async () => void (app = await startApp({ cwd, workers: 1, watch: true, simulator: patient })));
  hooks.after(() => app.stop());

  const run = async (line: string) => (await app.member('mina').run(line)).content;

  /** Writes or deletes a file in one step, and waits until each pattern has been printed. */
  async function save(name: string, content: string | null, ...patterns: RegExp[]) {
    app.clearOutput();
    if (content === null) rmSync(join(cwd, name));
    else {
      writeFiles(cwd, { '.draft': content, [join(name, '../.keep')]: '' });
      renameSync(join(cwd, '.draft'), join(cwd, name));
    }
    for (const pattern of patterns) await app.waitForOutput(pattern);
  }

  /** Creates a role, and gives what the listeners printed about it. */
  async function emit(name: string) {
    await save('discord-commands/mark.ts', command(`console.log('${name} is over') ?? ctx.reply('ok')`), BOT);
    app.discord.guild.addRole(name);
    await run('/mark');
    await app.waitForOutput(new RegExp(`${name} is over`));
    return app.output.match(/heard .*/g) ?? [];
  }

  test('an edited command answers anew, and is registered only if its definition changed', async assert => {
    app.discord.clearRequests();
    await save('discord-commands/say.ts', command('ctx.reply(`said ${word}`)'), BOT);
    assert.strictEqual(await run('/say'), 'said first');
    assert.strictEqual(app.discord.requestsTo(/^PUT /).length, 0);

    await save('discord-commands/say.ts', command('ctx.reply(`said ${word}`)', 'Reworded'), BOT);
    assert.strictEqual(
      app.discord.commands.list().find(each => each.name === 'say')?.description,
      'Reworded',
    );
  });

  test('a new command can be run, and a deleted one no longer runs', async assert => {
    await save(
      'discord-commands/fun/coin.ts',
      command(`ctx.reply('heads')`).replace('../lib', '../../lib'),
      BOT,
    );
    assert.strictEqual(await run('/coin'), 'heads');
    await save('discord-commands/fun/coin.ts', null, BOT);
    assert.strictEqual(
      (await app.member('mina').run('/coin', {}, { force: true })).content,
      '`/coin` is not available',
    );
  });

  test('a file that is imported, even indirectly, reloads commands and socket handlers', async assert => {
    await save('lib/deep.ts', `export const word: string = 'second';`, BOT, WORKER);
    assert.deepEqual([await run('/say'), await run('/work')], ['said second', 'worked second']);
  });

  test('an edited socket handler runs in the same worker, and survives a bad save', async assert => {
    await save('socket-handlers/work.ts', handler('`toiled ${word}`'), WORKER);
    assert.false(app.output.includes('Connected to'), 'the worker keeps its link');
    await save('socket-handlers/work.ts', 'export default class {', /\[worker-1\] Reload failed/);
    assert.strictEqual(await run('/work'), 'toiled second');
    await save('socket-handlers/work.ts', handler('`mended`'), WORKER);
    assert.strictEqual(await run('/work'), 'mended');
  });

  test('an event fires once in its newest version, survives a bad save, and ends with its file', async assert => {
    const baseline = await run('/listeners');
    for (let version = 1; version <= 15; version++)
      await save('discord-events/roles.ts', listener(version), BOT);
    assert.deepEqual(await emit('one'), [`heard one in version 15 of ${Number(baseline) + 1}`]);

    await save('discord-events/roles.ts', 'export default {', /Reload failed/);
    app.discord.guild.addRole('two');
    assert.strictEqual((await app.waitForOutput(/heard two in version (\d+)/))[1], '15');

    await save('discord-events/roles.ts', null, BOT);
    assert.deepEqual(await emit('three'), []);
    assert.strictEqual(await run('/listeners'), baseline);
  });

  test('only a change that needs a new intent logs in again, and it says why', async assert => {
    assert.strictEqual(app.discord.gateway.identifies.length, 1);
    const welcome = `export default { name: 'guildMemberAdd', execute: member => member.guild.systemChannel.send('Welcome') };`;
    await save('discord-events/welcome.js', welcome, /needs .*GuildMembers.*reconnecting/, BOT);
    app.visitor('sam').join();
    assert.strictEqual((await app.discord.channel.waitForMessage('Welcome')).content, 'Welcome');
    assert.strictEqual(app.discord.gateway.identifies.length, 2);
  });
});

module('hot reload of an empty app', () => {
  test('its first command connects the bot', async assert => {
    const cwd = tempApp();
    const app = await startApp({ cwd, watch: true, simulator: patient });
    writeFiles(cwd, {
      'discord-commands/ping.js': `export default { data: { name: 'ping', description: 'Ping' }, execute: it => it.reply('Pong') };`,
    });
    await app.waitForOutput(/Registered \/ping[^]*Reloaded/);
    assert.strictEqual((await app.member('mina').run('/ping')).content, 'Pong');
    await app.stop();
  });
});
