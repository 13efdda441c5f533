import { customId, defineCommand, defineEvent, DiscordBot, option } from '@stonyx/discord';
import { SlashCommandBuilder } from '@stonyx/discord/base';
import QUnit from 'qunit';
import { eventually } from '../../../test/support/eventually.ts';
import { tempFolder, writeFiles } from '../../../test/support/folders.ts';
import { bootError, buttons, startBot } from '../support/bot.ts';

process.env.STONYX_WATCH = '1';

const { module, test } = QUnit;
const asJson = (files: object) =>
  Object.fromEntries(
    Object.entries(files).map(([locale, texts]) => [`${locale}.json`, JSON.stringify(texts)]),
  );

module('a translated bot', () => {
  test('commands, components, autocomplete and events translate, ping nobody, and reload', async assert => {
    const localeDir = tempFolder(asJson({ en: { hi: 'Hi {{who}}' }, de: { hi: 'Hallo {{who}}' } }));
    const { bot, discord, mina, log } = await startBot({
      settings: { localeDir, prefix: '!' },
      commands: {
        hi: defineCommand({
          description: 'Greet',
          text: true,
          options: { who: option.string('Who', { autocomplete: (who, ctx) => [ctx.t('hi', { who })] }) },
          components: { again: ctx => ctx.reply(ctx.t('hi', { who: 'again' })) },
          run: ctx =>
            ctx.reply({
              content: ctx.t('hi', { who: ctx.options.who ?? ctx.user }),
              components: buttons(customId('again')),
            }),
        }),
      },
      events: {
        greet: defineEvent({
          event: 'messageCreate',
          run: message =>
            message.content === 'hey' &&
            message.reply(new DiscordBot().translator(message)('hi', { who: 'you' })),
        }),
      },
    });
    const jan = discord.member('jan', { locale: 'de' });
    const greeting = await jan.run('/hi');
    assert.deepEqual([greeting.content, greeting.pinged.users.length], [`Hallo <@${jan.id}>`, 1]);
    const typed = await jan.run('/hi', { who: `<@${mina.id}> @everyone` });
    assert.deepEqual(
      [typed.content.replaceAll('\u200b', ''), typed.pinged.users],
      [`Hallo <@${mina.id}> @everyone`, []],
    );
    assert.strictEqual((await mina.click(greeting, 'Press')).content, 'Hi again');
    assert.strictEqual((await jan.autocomplete('/hi', { who: 'x' }))[0].name, 'Hallo x');
    assert.strictEqual((await jan.say('!hi a')).content, 'Hi a');

    const guild = bot.client.guilds.cache.first();
    guild.preferredLocale = 'de';
    assert.deepEqual(
      [(await mina.say('!hi b')).content, (await mina.say('hey')).content],
      ['Hallo b', 'Hallo you'],
    );
    assert.deepEqual(
      [undefined, 'de', guild, { locale: 'fr', guild }].map(audience =>
        bot.translator(audience)('hi', { who: 1 }),
      ),
      ['Hi 1', 'Hallo 1', 'Hallo 1', 'Hallo 1'],
    );

    const german = discord.addGuild('Werkstatt', { locale: 'de' });
    const luc = discord.member('luc', { guild: german, locale: 'fr' }).in(german.channel);
    assert.strictEqual((await luc.run('/hi who:e')).content, 'Hallo e');

    writeFiles(localeDir, { 'de.json': '{\n"hi" }' });
    await eventually(() => log.lines.some(line => line.includes('Reload failed')));
    assert.strictEqual((await jan.run('/hi who:c')).content, 'Hallo c');
    writeFiles(localeDir, asJson({ de: { hi: 'Moin {{who}}', commands: { hi: { name: 'moin' } } } }));
    await eventually(() => discord.commands.list()[0].name_localizations?.de === 'moin');
    assert.strictEqual((await jan.run('/hi who:d')).content, 'Moin d');
  });

  test('names are registered, shown and accepted as the user sees them', async assert => {
    const buy = {
      name: 'Kaufen',
      description: 'Etwas kaufen',
      options: {
        item: { name: 'ware', choices: { tea: 'Tee' } },
        count: { name: 'anzahl', description: 'Wie viele' },
      },
    };
    const de = {
      commands: {
        shop: { name: 'laden', subcommands: { buy } },
        old: { subcommands: { roll: { options: { sides: { name: 'seiten' } } } } },
        'Quote this': { name: 'Das zitieren' },
        help: { name: 'hilfe' },
      },
      categories: { money: { name: 'Zaster' } },
    };
    const run = ctx => ctx.reply(JSON.stringify(ctx.options));
    const { bot, discord, mina } = await startBot({
      settings: {
        localeDir: tempFolder(
          asJson({
            de,
            es: { commands: { shop: { name: 'tienda' } }, categories: { money: { name: 'dinero' } } },
          }),
        ),
        prefix: '!',
        help: true,
      },
      commands: {
        shop: defineCommand({
          description: 'Shop',
          category: 'money',
          text: true,
          nameLocalizations: { 'es-419': 'almacén' },
          subcommands: {
            buy: defineCommand({
              description: 'Buy',
              options: {
                item: option.string('What', { required: true, choices: ['tea', 'coffee'] }),
                count: option.duration('How many'),
              },
              run,
            }),
          },
        }),
        old: {
          category: 'toys',
          data: new SlashCommandBuilder()
            .setName('old')
            .setDescription('Old')
            .addSubcommand(sub =>
              sub
                .setName('roll')
                .setDescription('Roll')
                .setNameLocalization('de', 'würfeln')
                .addIntegerOption(each => each.setName('sides').setDescription('Sides')),
            ),
          execute: interaction => interaction.reply('Rolled'),
        },
        quote: defineCommand({ name: 'Quote this', type: 'message', run }),
      },
    });
    const registered = Object.fromEntries(discord.commands.list().map(each => [each.name, each]));
    assert.deepEqual(registered.shop.name_localizations, {
      de: 'laden',
      'es-ES': 'tienda',
      'es-419': 'almacén',
    });
    assert.deepEqual(
      [
        registered.shop.options[0].options[0].choices[0],
        registered.old.options[0].options[0],
        registered['Quote this'],
      ].map(each => each.name_localizations.de),
      ['Tee', 'seiten', 'Das zitieren'],
    );

    const jan = discord.member('jan', { locale: 'de' });
    const list = (await jan.run('/help')).text;
    for (const line of [
      '`/laden kaufen <Tee|coffee> [anzahl]` Etwas kaufen',
      '`/old würfeln [seiten]`',
      'Apps > Das zitieren',
    ])
      assert.true(list.includes(line), list);
    const headings = (text: string) => [...text.matchAll(/\*\*(.+)\*\*/g)].map(([, heading]) => heading);
    assert.deepEqual(
      [headings(list), headings((await mina.run('/help')).text)],
      [
        ['General', 'Toys', 'Zaster'],
        ['General', 'Money', 'Toys'],
      ],
    );
    for (const topic of ['zaster', 'Money', 'dinero'])
      assert.strictEqual((await jan.run('/help', { topic })).text, list, topic);
    for (const topic of ['laden kaufen', '/Laden', 'shop buy', 'tienda', 'kaufen'])
      assert.true((await jan.run('/help', { topic })).text.includes('- `anzahl`: Wie viele'), topic);
    assert.true(
      (await jan.run('/help', { topic: 'laden kaufn' })).content.endsWith('Did you mean `laden kaufen`?'),
    );
    assert.deepEqual(await jan.autocomplete('/help', { topic: 'kauf' }), [
      { name: 'laden kaufen', value: 'laden kaufen' },
    ]);
    assert.true((await jan.run('/shop buy item:tea count:x')).content.startsWith('`anzahl` cannot be'));
    assert.true((await mina.run('/shop buy item:tea count:x')).content.startsWith('`count` cannot be'));

    bot.client.guilds.cache.first().preferredLocale = 'de';
    for (const line of ['!laden kaufen tee --anzahl 1s', '!shop buy tea count=1s'])
      assert.strictEqual((await mina.say(line)).content, '{"item":"tea","count":1000}');
    assert.strictEqual(
      (await mina.say('!laden kaufen bier')).content,
      '`ware` cannot be `bier`: expected one of `Tee`, `coffee`.\nUsage: `!laden kaufen <Tee|coffee> [anzahl]`',
    );
    assert.strictEqual((await mina.say('!laden')).content, '`!laden` needs one of: `kaufen`.');
    assert.true((await mina.say('!hilfe laden')).text.includes('`!laden kaufen'));
  });

  test('a name that Discord would refuse stops the boot, with its file and key', async assert => {
    const { message } = await bootError({
      settings: { localeDir: tempFolder(asJson({ de: { commands: { buy: { name: 'jetzt kaufen' } } } })) },
      commands: { buy: defineCommand({ description: 'Buy', run() {} }) },
    });
    assert.true(/commands\.buy\.name in .*de\.json is "jetzt kaufen"/.test(message), message);
  });
});
