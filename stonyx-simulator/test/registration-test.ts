import { REST, Routes } from 'discord.js';
import QUnit from 'qunit';
import { refusalOf, useSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const command = (name: string, more = {}) => ({ name, description: 'About', ...more });
const option = (name: string, more = {}) => ({ type: 3, ...command(name, more) });
const times = (count: number, make) => Array.from({ length: count }, (_, index) => make(`n${index}`));
const choices = (count: number, size = 1) =>
  times(count, name => ({ name: name.padEnd(size, 'x'), value: name.padEnd(size, 'x') }));

module('command registration', hooks => {
  const { simulator } = useSimulator(hooks);

  async function start() {
    const sim = await simulator();
    const rest = new REST({ api: sim.apiUrl }).setToken(sim.token);
    const route = Routes.applicationCommands(sim.applicationId);
    return { sim, rest, route, put: body => rest.put(route, { body }) };
  }

  test('it echoes ids and defaults, drops blanks, and lists translations only on request', async assert => {
    const { sim, rest, route, put } = await start();
    const body = [
      command('tea', {
        name_localizations: { fr: 'thé' },
        options: [option('kind', { required: false, choices: [] })],
      }),
    ];
    const [{ id, version, ...echoed }] = await put(body);
    assert.deepEqual(echoed, {
      application_id: sim.applicationId,
      type: 1,
      name: 'tea',
      name_localizations: { fr: 'thé' },
      description: 'About',
      description_localizations: null,
      options: [option('kind')],
      default_member_permissions: null,
      dm_permission: true,
      contexts: null,
      integration_types: [0],
      nsfw: false,
    });
    assert.false('name_localizations' in (await rest.get(route))[0]);
    assert.deepEqual(await rest.get(route, { query: new URLSearchParams({ with_localizations: 'true' }) }), [
      { id, version, ...echoed },
    ]);

    const [inGuild] = await rest.put(Routes.applicationGuildCommands(sim.applicationId, sim.guild.id), {
      body: [command('tea', { contexts: [0] })],
    });
    assert.deepEqual([inGuild.guild_id, inGuild.contexts], [sim.guild.id, undefined]);
    assert.strictEqual(
      await refusalOf(rest.get(Routes.applicationGuildCommands(sim.applicationId, '123456789012345678'))),
      50001,
    );
  });

  test('a command keeps its id through changes, and its version through none', async assert => {
    const { sim, rest, route, put } = await start();
    const [first] = await put([command('tea'), command('coffee')]);
    assert.deepEqual((await put([command('tea')]))[0], first);
    const posted = await rest.post(route, { body: command('tea', { description: 'Changed' }) });
    const renamed = await rest.patch(`${route}/${first.id}`, { body: { name: 'chai' } });
    assert.deepEqual(
      [posted.id, renamed.id, renamed.description, sim.commands.creates],
      [first.id, first.id, 'Changed', 2],
    );
    assert.notStrictEqual(posted.version, first.version);
    await rest.delete(`${route}/${first.id}`);
    assert.strictEqual(await refusalOf(rest.get(`${route}/${first.id}`)), 10063);
  });

  test('definitions that Discord rejects are rejected, and nothing is written', async assert => {
    const { sim, put } = await start();
    const withOptions = (...options) => [command('a', { options })];
    const invalid = {
      'a capital': [command('Tea')],
      'a space': [command('green tea')],
      'a long name': [command('x'.repeat(33))],
      'no description': [{ name: 'a' }],
      'a menu with a description': [command('A', { type: 2 })],
      'a name twice': [command('a'), command('a')],
      'an unknown locale': [command('a', { name_localizations: { xx: 'a' } })],
      'no contexts': [command('a', { contexts: [] })],
      'a user install that is off': [command('a', { integration_types: [1] })],
      '26 options': withOptions(...times(26, option)),
      'an option twice': withOptions(option('b'), option('b')),
      'required after optional': withOptions(option('b'), option('c', { required: true })),
      'a subcommand beside an option': withOptions(option('b', { type: 1 }), option('c')),
      'a group in a group': withOptions(option('b', { type: 2, options: [option('c', { type: 2 })] })),
      '26 choices': withOptions(option('b', { choices: choices(26) })),
      'choices of another type': withOptions(option('b', { type: 4, choices: choices(1) })),
      'choices and autocomplete': withOptions(option('b', { autocomplete: true, choices: choices(1) })),
      'over 8000 characters': withOptions(...times(2, name => option(name, { choices: choices(25, 100) }))),
    };
    for (const [name, body] of Object.entries(invalid))
      assert.strictEqual(await refusalOf(put(body)), 50035, name);
    assert.strictEqual(await refusalOf(put(times(101, command))), 30032);
    assert.deepEqual(sim.commands.list(), []);
    assert.strictEqual(
      await refusalOf(put([command('चाय'), command('茶'), { type: 2, name: 'Look Up' }])),
      'accepted',
    );
  });

  test('a scope takes 200 creates a day', async assert => {
    const { sim, put } = await start();
    for (const body of [times(100, command), [], times(100, command), []]) await put(body);
    assert.strictEqual(await refusalOf(put([command('a')])), 30034);
    sim.clock.advance(86_400_000);
    assert.strictEqual(await refusalOf(put([command('a')])), 'accepted');
  });

  test('an overwrite must send the entry point back', async assert => {
    const { sim, put } = await start();
    const [entry] = sim.commands.overwrite([command('launch', { type: 4, handler: 2 })]);
    assert.deepEqual(
      [await refusalOf(put([command('a')])), await refusalOf(put([command('a'), entry]))],
      [50240, 'accepted'],
    );
  });
});
