import { MessageFlags, Routes } from 'discord.js';
import QUnit from 'qunit';
import { refusalOf, refusalsOf, runAny, useSimulator } from './support/bot.ts';

const { module, test } = QUnit;

module('user installs', hooks => {
  const { start } = useSimulator(hooks);

  async function startInstalled() {
    const context = await start({ integrationTypes: [0, 1] });
    const { sim } = context;
    sim.commands.overwrite(
      [
        { name: 'inherits', options: [{ type: 6, name: 'who', description: 'Who' }] },
        { name: 'anywhere', contexts: [0, 1, 2] },
        { name: 'servers', contexts: [0, 1, 2], integration_types: [0] },
        { name: 'personal', contexts: [0, 1, 2], integration_types: [1] },
      ].map(command => ({ description: 'Test', ...command })),
    );
    const far = sim.addGuild('Far', { withBot: false });
    return {
      ...context,
      far,
      group: sim.addGroupDm('friends'),
      omar: sim.member('omar', { installedApp: true, guild: far }),
    };
  }

  test('a command is offered by its install types and contexts', async assert => {
    const { sim, client, mina, omar, far, group } = await startInstalled();
    const isOffered = (person, name: string) => {
      try {
        return Boolean(person.run(`/${name}`));
      } catch (error) {
        if (error.code !== 'COMMAND_HIDDEN') throw error;
        return false;
      }
    };
    const offered = person =>
      sim.commands
        .list()
        .map(({ name }) => name)
        .filter(name => isOffered(person, name));
    assert.deepEqual(offered(omar), ['inherits', 'anywhere', 'personal']);
    assert.deepEqual(offered(omar.dm), ['inherits', 'anywhere', 'personal']);
    assert.deepEqual(offered(omar.in(group)), ['anywhere', 'personal']);
    assert.deepEqual(offered(sim.member('omar')), ['inherits', 'anywhere', 'servers', 'personal']);
    assert.deepEqual(offered(mina), ['inherits', 'anywhere', 'servers']);
    assert.deepEqual([offered(mina.in(group)), offered(sim.member('mina', { guild: far }))], [[], []]);
    assert.deepEqual(Object.keys((await client.application.fetch()).integrationTypesConfig), ['0', '1']);
  });

  test('in a guild without the bot, the data is raw and channel routes are refused', async assert => {
    const { client, omar, far, receive } = await startInstalled();
    const { interaction } = await receive(() => omar.run('/inherits who:owner'));
    assert.deepEqual(
      [interaction.inRawGuild(), interaction.guildId, interaction.channel],
      [true, far.id, null],
    );
    assert.propContains(interaction.authorizingIntegrationOwners, { guildId: null, userId: omar.id });
    assert.deepEqual([interaction.member.roles, interaction.options.getMember('who').roles], [[], []]);
    assert.deepEqual(interaction.appPermissions.toArray().sort(), [
      'AttachFiles',
      'EmbedLinks',
      'MentionEveryone',
    ]);
    assert.strictEqual(await refusalOf(client.rest.get(Routes.channel(far.channel.id))), 50001);
  });

  test('in a private channel, replies work, and anyone can click them', async assert => {
    const { client, mina, omar, group, receive } = await startInstalled();
    const { interaction, exchange } = await receive(() => omar.in(group).run('/anywhere'));
    assert.deepEqual([interaction.context, interaction.guildId], [2, null]);
    await interaction.reply({
      components: [{ type: 1, components: [{ type: 2, style: 1, label: 'Go', custom_id: 'go' }] }],
    });
    const reply = await exchange;
    const click = (await receive(() => mina.click(reply, 'Go'))).interaction;
    assert.deepEqual([click.user.id, click.authorizingIntegrationOwners.userId], [mina.id, omar.id]);
    const send = client.rest.post(Routes.channelMessages(group.id), { body: { content: 'a' } });
    assert.strictEqual(await refusalOf(send), 50001);
  });

  test('an interaction has five follow-ups, unless the guild has the bot', async assert => {
    const { sim, omar, receive } = await startInstalled();
    const sixthFollowUp = async person => {
      const { interaction } = await receive(() => runAny(person));
      await interaction.reply('a');
      for (let count = 0; count < 5; count++) await interaction.deleteReply(await interaction.followUp('a'));
      return refusalsOf([() => interaction.followUp('a'), () => interaction.editReply('b')]);
    };
    assert.deepEqual(await sixthFollowUp(omar), [40094, 'accepted']);
    assert.deepEqual(await sixthFollowUp(omar), [40094, 'accepted']);
    assert.deepEqual(await sixthFollowUp(sim.member('omar')), ['accepted', 'accepted']);
  });

  test('without UseExternalApps, replies are ephemeral', async assert => {
    const { omar, far, receive } = await startInstalled();
    const flagsOfReply = async () => {
      const { interaction, exchange } = await receive(() => runAny(omar));
      await interaction.reply('a');
      return (await exchange).flags;
    };
    assert.strictEqual(await flagsOfReply(), 0);
    far.channel.overwrite(far.everyone, { deny: ['UseExternalApps'] });
    assert.strictEqual(await flagsOfReply(), MessageFlags.Ephemeral);
  });

  test('nobody can install an app that does not allow it', async assert => {
    const { sim } = await start();
    assert.throws(() => sim.member('omar', { installedApp: true }), /integrationTypes/);
  });
});
