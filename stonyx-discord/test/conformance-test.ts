import { join } from 'node:path';
import { customId, defineCommand, option } from '@stonyx/discord';
import { openApiChecker } from '../../stonyx-simulator/test/support/openapi.ts';
import { conformanceTest } from '../../test/support/conformance.ts';
import { buttons, finished, modal, startBot, startSimulator } from './support/bot.ts';

conformanceTest(
  "the bot's requests fit Discord's OpenAPI description",
  'discord-openapi.json',
  async (assert, spec) => {
    const discord = await startSimulator();
    const role = discord.guild.addRole('Regular');
    discord.commands.overwrite([
      { name: 'theirs', description: 'Theirs' },
      { name: 'launch', description: 'Launch', type: 4, handler: 2 },
    ]);
    const tour = defineCommand({
      description: 'Tour',
      text: true,
      nameLocalizations: { de: 'rundgang' },
      contexts: ['guild'],
      defaultPermissions: ['SendMessages'],
      options: {
        item: option.string('Item', { minLength: 1, autocomplete: () => ['tea'] }),
        size: option.number('Size', { choices: [1.5] }),
        where: option.channel('Where', { types: [0] }),
        who: option.member('Who'),
      },
      components: { 'form/:n': ctx => ctx.showModal(modal('sent')), sent: ctx => ctx.update('Sent') },
      async run(ctx) {
        await ctx.defer();
        await ctx.reply({
          content: 'word '.repeat(500),
          ephemeral: true,
          components: buttons(customId('form/:n', { n: 1 })),
        });
        await ctx.edit({ content: 'Edited', files: [{ name: 'a.txt', attachment: Buffer.from('a') }] });
      },
    });
    const { bot, mina, folder, save, problems } = await startBot({
      discord,
      commands: { tour, Menu: defineCommand({ type: 'user', guilds: [discord.guild.id], run() {} }) },
      settings: { prefix: '!', help: true, serverId: discord.guild.id },
    });

    const slash = mina.run('/tour');
    await finished(slash);
    await finished(mina.submit(await mina.click(slash.messages[0], 'Press').modal(), { note: 'a' }));
    await mina.autocomplete('/tour', { item: 't' });
    for (const line of [`!tour --who ${discord.member('sam').id}`, '!help', '!tour --size 9'])
      await finished(mina.say(line));
    await finished(mina.run('/theirs'));
    save({ 'a.png': 'a' });
    await bot.sendFile(
      join(folder, 'a.png'),
      await bot.sendMessage('Hi', discord.channel.id, join(folder, 'a.png')),
    );
    await bot.giveRole(mina.id, role.id);
    await bot.clearChannelMessages(discord.channel.id);

    assert.true(new Set(discord.requests.map(({ method, route }) => method + route)).size >= 17);
    assert.deepEqual(openApiChecker(spec).requestProblems(discord.requests), []);
    assert.deepEqual(
      problems().filter(line => !line.includes('/theirs')),
      [],
    );
  },
);
