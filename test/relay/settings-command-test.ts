import QUnit from 'qunit';
import { startApp } from '@stonyx/simulator/testing';
import { relayApp } from './app.ts';

const { module, test } = QUnit;

module('/settings', hooks => {
  let app;
  let admin;
  const say = async (text: string) => (await admin.say(`!settings ${text}`)).content;
  hooks.before(async () => {
    app = await startApp({
      cwd: relayApp().cwd,
      workers: 0,
      env: { DISCORD_PREFIX: '!', DISCORD_SETTINGS_COMMAND: 'on' },
    });
    admin = app.member('ada', { permissions: ['ManageGuild'] });
  });
  hooks.after(() => app.stop());

  test('a value is set for one server, survives a kill, and can be reset', async assert => {
    const saved = await admin.run('/settings set', { key: 'greeting', value: 'Good day' });
    assert.deepEqual([saved.content, saved.ephemeral], ['`greeting` is now `Good day`.', true]);
    await app.restartBot({ kill: true });
    const elsewhere = app.member('sam', { guild: app.discord.addGuild('other') });
    const greetings = await Promise.all(
      [admin, elsewhere, admin.dm].map(async person => (await person.run('/greet')).content),
    );
    assert.deepEqual(greetings, ['Good day', 'Hello', 'Hello']);
    assert.equal(await say('reset GREETING'), '`greeting` is now `Hello` (default).');
  });

  test('it needs Manage Server', async assert => {
    const mina = app.member('mina');
    assert.true((await mina.say('!settings set greeting Mine')).content.includes('permissions'));
    assert.throws(() => mina.run('/settings show'));
    assert.equal((await mina.run('/greet')).content, 'Hello');
  });

  test('references, custom types, lists, sets and maps', async assert => {
    const { channel, guild } = app.discord;
    const role = guild.addRole('mods', { mentionable: true });
    assert.equal(await say(`set logChannel <#${channel.id}>`), `\`logChannel\` is now <#${channel.id}>.`);
    assert.equal(await say('set colour #0000ff'), '`colour` is now `255`.');
    const added = await admin.say(`!settings add mods <@&${role.id}>`);
    assert.deepEqual([added.content, added.pinged.roles], [`\`mods\` is now <@&${role.id}>.`, []]);
    assert.true((await say(`add mods ${role.id}`)).includes('already has'));
    await say('add words green tea');
    assert.equal(await say('add words green tea'), '`words` is now `green tea`, `green tea`.');
    assert.true((await say('add words more')).includes('limit of 2'));
    assert.equal(await say('remove words green tea'), '`words` is now `green tea`.');
    assert.equal(
      await say('add links docs https://example.com/a'),
      '`links` is now `docs` → `https://example.com/a`.',
    );

    assert.deepEqual(await admin.autocomplete('/settings remove', { key: 'mods', value: 'mo' }), [
      { name: 'mods', value: role.id },
    ]);
    assert.deepEqual(await admin.autocomplete('/settings set', { key: 'logChannel', value: 'gen' }), [
      { name: 'general', value: channel.id },
    ]);
    assert.deepEqual(
      (await admin.autocomplete('/settings add', { key: 'd' })).map(choice => choice.value),
      ['words', 'mods'],
    );
    assert.true(/`maxWarnings`: `3` \(default\)[^]*`links`: `docs`/.test(await say('show')));
    assert.equal(await say('remove links docs'), '`links` is now empty.');
  });

  test('bad input says what was expected, and changes nothing', async assert => {
    assert.true(/`10` does not fit `maxWarnings`: expected .*1.*9/.test(await say('set maxWarnings 10')));
    assert.true((await say('set colour red')).includes('a hex colour'));
    assert.true((await say('set greting x')).endsWith('Did you mean `greeting`?'));
    assert.true((await say('set __proto__ x')).startsWith('There is no setting'));
    assert.true((await say('set mods x')).includes('Use add or remove'));
    assert.true((await say('add greeting x')).includes('Use set'));
    assert.true((await say('add links nowhere')).includes('a name, a space'));
    assert.true((await say('show maxWarnings')).startsWith('`maxWarnings`: `3` (default)'));
  });

  test("a server's prefix replaces the app's", async assert => {
    await say('set prefix ?');
    const ignored = admin.say('!greet');
    assert.equal((await admin.say('?settings reset prefix')).content, '`prefix` is now not set.');
    assert.deepEqual(ignored.history, []);
    assert.equal((await admin.say('!greet')).content, 'Hello');
  });
});
