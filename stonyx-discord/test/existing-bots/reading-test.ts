import QUnit from 'qunit';
import { OwnHandler } from '../../src/compat/own-handler.ts';
import { withoutComments } from '../../src/compat/source.ts';

const { module, test } = QUnit;
const KINDS = ['slash', 'user', 'button', 'modal', 'prefix'] as const;

function routed(code, event = 'interactionCreate') {
  const handler = new OwnHandler('file', event, [withoutComments(code)]);
  return KINDS.filter(kind => handler.routes(kind)).join(' ');
}

module("reading an app's own handler", () => {
  test('it finds which kinds of interaction the handler runs', assert => {
    for (const [code, expected] of [
      [
        'if (!i.isCommand()) return\nconst cmd = bot.cmds.get(i.commandName)\ncmd.runSlash(bot, i)',
        'slash user',
      ],
      [
        'if (i.isChatInputCommand()) await (client.commands.get(i.commandName) as Command).run({ client, interaction: i });',
        'slash',
      ],
      [
        'const found: Command | undefined =\n  client.getCommand(interaction.commandName);\nawait found!.execute(new Context(interaction));',
        'slash user',
      ],
      [
        'const name = interaction.commandName;\nconst entry = table[name];\nentry?.callback?.(client, interaction);',
        'slash user',
      ],
      ['await client.commands\n  .get(interaction.commandName)\n  ?.execute(interaction);', 'slash user'],
      [
        'const { execute } = await import(`../commands/${interaction.commandName}.js`);\nawait execute(interaction);',
        'slash user',
      ],
      ['if (interaction.isButton()) return;\nawait client.handleCommand(interaction);', 'slash user'],
      [
        'if (i.isButton()) return press(i);\nconst c = all.find(x => x.name === i.commandName);\nc.run(i);',
        'slash user',
      ],
      [
        "const url = 'http://x'; const re = /[/']/; handlers[interaction.commandName](interaction);",
        'slash user',
      ],
      [
        'if (interaction.isChatInputCommand()) return;\nclient.commands.get(interaction.commandName).execute(interaction);',
        'user',
      ],
      [
        "if (!i.isButton()) return;\nconst [id, ...rest] = i.customId.split(':');\nconst h = table.get(id);\nh.execute(i, rest);",
        'button',
      ],
      [
        "if (i.isButton()) {\nconst command = client.commands.get(i.customId.split('-')[0]);\nawait command.button(i);\n}",
        '',
      ],
      ['if (i.isAutocomplete()) await client.commands.get(i.commandName).autocomplete(i);', ''],
      ["await db.run('INSERT INTO uses VALUES (?)', interaction.commandName);", ''],
      ['// await client.commands.get(interaction.commandName).execute(interaction);', ''],
    ])
      assert.strictEqual(routed(code), expected, code);
  });

  test('it tells a router of prefix commands from other message handlers', assert => {
    for (const [code, expected] of [
      [
        'const c = client.commands.get(word) ||\n  client.commands.find(x => x.aliases.includes(word));\nc.execute(message, args);',
        'prefix',
      ],
      ['if (command) (command as Command).run(client, msg, args);', 'prefix'],
      ['const match = pattern.exec(message.content);\nawait filter.run(message);', ''],
    ])
      assert.strictEqual(routed(code, 'messageCreate'), expected, code);
  });

  test("a field of discord.js's is not taken for a command's flag", assert => {
    const reads = code => new OwnHandler('file', 'interactionCreate', [code]).reads('permissions');
    const codes = [
      'cmd.permissions',
      'const { permissions } = command;',
      'i.member?.permissions',
      'const { permissions } = i.member;',
    ];
    assert.deepEqual(codes.map(reads), [true, true, false, false]);
  });
});
