import { once } from 'node:events';
import { Events, MessageFlags } from 'discord.js';
import QUnit from 'qunit';
import { refusalOf, refusalsOf, runAny, useSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const MIB = 2 ** 20;
const file = (name: string, size = 1) => ({ name, attachment: Buffer.alloc(size) });
const files = (...sizes: number[]) => ({ files: sizes.map(size => file('f.bin', size)) });

module('files and embeds', hooks => {
  const { start } = useSimulator(hooks);

  test('names are changed as Discord changes them', async assert => {
    const { channel } = await start();
    const names = {
      'red fox.png': 'red_fox.png',
      'hello (world).png': 'hello_world.png',
      '_café.tar.gz': 'cafe.tar.gz',
      '画像.png': 'file.png',
      'SPOILER_a-b.txt': 'SPOILER_a-b.txt',
    };
    const { attachments } = await channel.send({ files: Object.keys(names).map(name => file(name)) });
    assert.deepEqual(
      attachments.map(({ name }) => name),
      Object.values(names),
    );
  });

  test("an embed's picture is found by its cleaned name, dropped if missing, and refused if malformed", async assert => {
    const { channel } = await start();
    const send = (name: string, title?: string) =>
      channel.send({
        embeds: [{ title, image: { url: `attachment://${name}` } }],
        files: [file('red fox.png')],
      });
    for (const name of ['red_fox.png', '_red_fox.png']) {
      assert.true((await send(name)).embeds[0].image.url.endsWith('/red_fox.png'), name);
    }
    assert.deepEqual((await send('missing.png', 'Fox')).embeds[0].toJSON(), { type: 'rich', title: 'Fox' });
    assert.deepEqual((await send('missing.png')).embeds, []);
    await assert.rejects(send('red fox.png'), /Not a well formed URL/);
  });

  test("a guild's tier sets the limit for each file, and a request holds 25 MiB", async assert => {
    const { sim, client, channel, mina, receive } = await start({}, { rest: { timeout: 60_000 } });
    const sizes = async () => {
      const { interaction } = await receive(() => runAny(mina));
      await interaction.deferReply();
      const attempts = [files(10 * MIB + 1), files(9 * MIB, 9 * MIB, 9 * MIB)].flatMap(message => [
        () => channel.send(message),
        () => interaction.editReply(message),
      ]);
      return [interaction.attachmentSizeLimit / MIB, ...(await refusalsOf(attempts))];
    };
    assert.strictEqual(await refusalOf(channel.send(files(10 * MIB, MIB))), 'accepted');
    assert.deepEqual(await sizes(), [10, 40005, 40005, 40005, 40005]);
    sim.guild.setPremiumTier(2);
    assert.strictEqual((await once(client, Events.GuildUpdate))[1].premiumTier, 2);
    assert.deepEqual(await sizes(), [50, 'accepted', 'accepted', 40005, 40005]);
    assert.throws(() => sim.guild.setPremiumTier(4), /no premium tier 4/);
  });

  test('channel messages need AttachFiles and EmbedLinks, and interactions need nothing', async assert => {
    const { sim, channel, mina, receive } = await start();
    const sent = await channel.send('a');
    const deny = ['AttachFiles', 'EmbedLinks'];
    const embeds = [{ title: 'Title' }];
    sim.channel.overwrite(sim.bot, { deny });
    assert.deepEqual(
      await refusalsOf([() => sent.edit(files(1)), () => channel.send({ embeds })]),
      [50013, 50006],
    );
    assert.deepEqual((await channel.send({ content: 'a', embeds })).embeds, []);
    assert.deepEqual((await sent.edit({ embeds })).embeds, []);

    sim.channel.overwrite(sim.bot, { deny: [...deny, 'SendMessages', 'ViewChannel'] });
    const { interaction, exchange } = await receive(() => runAny(mina));
    for (const held of [interaction.appPermissions, channel.permissionsFor(sim.bot.id)]) {
      assert.deepEqual(held.missing([...deny, 'AddReactions']).sort(), deny);
    }
    await interaction.reply({ embeds, ...files(1) });
    const reply = await exchange;
    assert.deepEqual([reply.embeds.length, reply.files.length], [1, 1]);
  });

  test('a Components V2 message stays one', async assert => {
    const { mina, receive } = await start();
    const { interaction, exchange } = await receive(() => runAny(mina));
    const components = [{ type: 10, content: 'Text' }];
    await interaction.reply({ flags: MessageFlags.IsComponentsV2, components });
    await assert.rejects(interaction.editReply({ content: 'a' }), /LEGACY_FIELDS/);
    await assert.rejects(interaction.editReply({ embeds: [{ title: 'a' }] }), /LEGACY_FIELDS/);
    await assert.rejects(interaction.editReply({ content: 'a', components: [], flags: 0 }), /CANNOT_REMOVE/);
    await interaction.editReply({ components: [{ type: 10, content: 'Edited' }] });
    assert.propContains(exchange.messages[0], { text: 'Edited', flags: MessageFlags.IsComponentsV2 });
  });
});
