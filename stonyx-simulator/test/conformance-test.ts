import { MessageFlags, Routes } from 'discord.js';
import QUnit from 'qunit';
import { conformanceTest } from '../../test/support/conformance.ts';
import { routes } from '../src/rest/routes/all.ts';
import { useSimulator } from './support/bot.ts';
import { openApiChecker } from './support/openapi.ts';

const row = (...components) => ({ type: 1, components });
const button = { type: 2, style: 1, label: 'Go', custom_id: 'go', emoji: { name: '👍' } };
const file = { name: 'a.png', attachment: Buffer.from('png'), description: 'A picture' };
const media = { url: 'attachment://a.png' };
const classic = {
  content: 'Hello',
  files: [file],
  embeds: [
    {
      title: 'T',
      author: { name: 'A' },
      footer: { text: 'F' },
      image: media,
      fields: [{ name: 'n', value: 'v' }],
      timestamp: new Date(0).toISOString(),
    },
  ],
  components: [
    row(button),
    row({ type: 3, custom_id: 's', options: [{ label: 'a', value: 'a' }] }),
    row({ type: 8, custom_id: 'c' }),
  ],
};
const text = { type: 10, content: 'Text' };
const layout = {
  flags: MessageFlags.IsComponentsV2,
  files: [file],
  components: [
    {
      type: 17,
      components: [
        { type: 9, components: [text], accessory: { type: 11, media } },
        { type: 14 },
        { type: 12, items: [{ media }] },
        { type: 13, file: media },
      ],
    },
  ],
};

async function useCommands({ sim, client }) {
  const options = [
    { type: 4, name: 'n', description: 'N', min_value: 1, choices: [{ name: 'one', value: 1 }] },
  ];
  for (const base of [
    Routes.applicationCommands(sim.applicationId),
    Routes.applicationGuildCommands(sim.applicationId, sim.guild.id),
  ]) {
    await client.rest.put(base, {
      body: [{ name: 'a', description: 'A', name_localizations: { fr: 'b' }, options }],
    });
    const { id } = await client.rest.post(base, {
      body: { type: 2, name: 'Menu', default_member_permissions: '8' },
    });
    await client.rest.get(base);
    await client.rest.get(`${base}/${id}`);
    await client.rest.patch(`${base}/${id}`, { body: { name: 'Other' } });
    await client.rest.delete(`${base}/${id}`);
  }
}

async function useInteractions({ mina, receive }) {
  const { interaction, exchange } = await receive(() => mina.run('/a'));
  await interaction.deferReply({ withResponse: true });
  await interaction.editReply(classic);
  await interaction.fetchReply();
  const { id } = await interaction.followUp(layout);
  await interaction.fetchReply(id);
  await interaction.editReply({ message: id, components: [text] });
  await interaction.deleteReply(id);

  const reply = await exchange;
  await (
    await receive(() => mina.click(reply, 'go'))
  ).interaction.reply({ content: 'Clicked', withResponse: true });
  const click = await receive(() => mina.click(reply, 'go'));
  await click.interaction.showModal(
    {
      custom_id: 'm',
      title: 'M',
      components: [{ type: 18, label: 'L', component: { type: 4, custom_id: 't', style: 1 } }],
    },
    { withResponse: true },
  );
  const modal = await click.exchange.modal();
  const submitted = (await receive(() => mina.submit(modal, { t: 'x' }))).interaction;
  await submitted.update({ content: 'Updated', withResponse: true });
  await submitted.followUp('More');
  await interaction.deleteReply();
}

async function useUserInstall({ sim, receive }) {
  sim.configure({ integrationTypes: [0, 1] });
  const omar = sim.member('omar', { installedApp: true }).in(sim.addGroupDm('friends'));
  const { interaction } = await receive(() => omar.run('/a', {}, { force: true }));
  await interaction.reply({ content: 'Hello', withResponse: true });
}

async function useChannels({ sim, client, channel, mina }) {
  const thread = sim.guild.addChannel('thread', { type: 11, parent: sim.channel });
  sim.channel.overwrite(mina, { deny: ['Speak'] });
  const secret = sim.channel.addThread('secret', { private: true });
  secret.addBot();
  await client.rest.put(Routes.threadMembers(thread.id, '@me'));
  thread.archive();
  await client.rest.patch(Routes.channel(thread.id), { body: { archived: false } });
  secret.lock();
  secret.archive();
  for (const { id } of [sim.channel, thread, secret, mina.dm.channel])
    await client.channels.fetch(id, { force: true });
  const sent = await channel.send({
    ...classic,
    content: `<@${mina.id}>`,
    nonce: 'n',
    reply: { messageReference: mina.say('hi').id },
  });
  await channel.sendTyping();
  await sent.startThread({ name: 'from a message', autoArchiveDuration: 60 });
  await channel.messages.fetch({ message: sent.id, force: true });
  await channel.threads.create({ name: 'alone', type: 12, invitable: false, rateLimitPerUser: 5 });
  await sent.edit('Edited');
  await sent.pin();
  const reaction = await sent.react('👍');
  mina.react(sent, '👍');
  await channel.messages.fetchPins();
  await channel.messages.fetch({ limit: 10 });
  await sent.fetch();
  await sent.unpin();
  await reaction.users.fetch();
  await reaction.users.remove(mina.id);
  await reaction.users.remove();
  await reaction.remove();
  await sent.reactions.removeAll();
  await sent.delete();
  await channel.bulkDelete(sim.channel.seed(2).map(message => message.id));
  await client.rest.post(Routes.userChannels(), { body: { recipient_id: mina.id } });
}

async function useModeration({ sim, client, mina }) {
  const guild = client.guilds.cache.get(sim.guild.id);
  const category = await guild.channels.create({ name: 'Tickets', type: 4 });
  const permissionOverwrites = [{ id: guild.id, type: 0, deny: ['ViewChannel'] }];
  const ticket = await guild.channels.create({ name: 'ticket', topic: 'T', permissionOverwrites });
  await ticket.permissionOverwrites.create(mina.id, { ViewChannel: true }, { type: 1 });
  await ticket.permissionOverwrites.delete(guild.id);
  await ticket.edit({ parent: category, lockPermissions: false, rateLimitPerUser: 5, type: 5 });
  await ticket.setPosition(0);
  const sent = await ticket.send('News');
  await client.rest.post(Routes.channelMessageCrosspost(ticket.id, sent.id));
  await client.rest.put(Routes.channelPin(ticket.id, sent.id));
  await client.rest.get(Routes.channelPins(ticket.id));
  await client.rest.delete(Routes.channelPin(ticket.id, sent.id));

  const invite = await ticket.createInvite({ maxUses: 2 });
  await ticket.fetchInvites();
  await guild.invites.fetch();
  await client.fetchInvite(invite.code);
  await invite.delete();
  await ticket.delete('Closed');

  const voice = await guild.channels.create({ name: 'Voice', type: 2, userLimit: 5 });
  for (const name of ['mina', 'Stonyx']) sim.member(name).joinVoice(await sim.guild.waitForChannel('Voice'));
  await guild.members.edit(mina.id, { mute: true, channel: voice });
  for (const id of [mina.id, '@me']) await guild.voiceStates.fetch(id, { force: true });
  await guild.members.editMe({ nick: 'Bot' });

  const role = await guild.roles.create({ name: 'Muted', permissions: [], colors: { primaryColor: 5 } });
  await role.setHoist(true);
  await role.setPosition(1);
  await role.delete();
  const emoji = await guild.emojis.create({ name: 'cup', attachment: Buffer.from('png') });
  await guild.emojis.fetch(emoji.id, { force: true });
  await emoji.setName('mug');
  await emoji.delete();
  const { id } = sim.member('spammer');
  await guild.bans.bulkCreate([id, guild.ownerId], { deleteMessageSeconds: 60, reason: 'Spam' });
  await guild.bans.fetch({ user: id, force: true });
  for (const list of ['bans', 'stickers', 'scheduledEvents', 'autoModerationRules'])
    await guild[list].fetch();
}

async function useThreads({ sim, client, channel, mina }) {
  const { guild } = channel;
  const forum = await guild.channels.create({ name: 'help', type: 15, availableTags: [{ name: 'bug' }] });
  const appliedTags = [forum.availableTags[0].id];
  const post = await forum.threads.create({ name: 'Post', message: { content: 'First' }, appliedTags });
  await post.edit({ name: 'Solved', archived: true });
  await forum.threads.fetchArchived();
  const thread = await channel.threads.create({ name: 'staff', type: 12 });
  await thread.members.add(mina.id);
  await thread.members.fetch({ withMember: true });
  await thread.members.fetch({ member: mina.id, force: true });
  await thread.members.remove(mina.id);
  await thread.leave();
  await thread.join();
  await guild.channels.fetchActiveThreads();
  await thread.setArchived(true);
  for (const fetchAll of [true, false]) await channel.threads.fetchArchived({ type: 'private', fetchAll });
  await thread.delete();
  await client.rest.delete(Routes.userGuild(sim.addGuild('Brief').id));
}

async function useWebhooks({ client, channel }) {
  for (const hasToken of [true, false]) {
    const webhook = await channel.createWebhook({ name: 'Log' });
    const path = Routes.webhook(webhook.id, hasToken ? webhook.token : undefined);
    const { id } = await webhook.send({ content: 'Hello', username: 'Echo' });
    await webhook.editMessage(id, 'Edited');
    await webhook.fetchMessage(id);
    await webhook.deleteMessage(id);
    await channel.fetchWebhooks();
    await channel.guild.fetchWebhooks();
    await client.rest.get(path);
    await client.rest.patch(path, { body: { name: 'Other' } });
    await client.rest.delete(path);
  }
}

/** The routes so far need only the usual permissions. */
async function useAsAdministrator(context) {
  context.sim.member('Stonyx', { roles: ['Stonyx'], permissions: ['Administrator'] });
  await context.sim.gateway.flush();
  for (const use of [useModeration, useThreads, useWebhooks]) await use(context);
  await context.channel.guild.fetchAuditLogs({ limit: 100 });
}

async function useGuilds({ sim, client, mina }) {
  const [role, { id }] = [sim.guild.addRole('crew'), sim.guild];
  sim.guild.addEmoji('tea');
  sim.guild.setPremiumTier(2);
  await client.application.fetch();
  sim.configure({ team: null, interactionsEndpointUrl: 'https://bot.invalid/', requireCodeGrant: true });
  const paths = [
    '/gateway',
    '/applications/@me',
    '/oauth2/applications/@me',
    `/applications/${sim.applicationId}/emojis`,
    '/users/@me',
    '/users/@me/guilds',
    `/users/${mina.id}`,
  ];
  const ofGuild = [
    '?with_counts=true',
    '/channels',
    '/emojis',
    '/roles',
    `/roles/${role.id}`,
    '/members',
    '/members/search?query=m',
    `/members/${mina.id}`,
  ];
  for (const path of [...paths, ...ofGuild.map(end => `/guilds/${id}${end}`)]) await client.rest.get(path);
  const { members } = client.guilds.cache.get(id);
  await members.addRole({ user: mina.id, role: role.id });
  await members.edit(mina.id, { nick: 'M', communicationDisabledUntil: Date.now() + 60_000 });
  await members.removeRole({ user: mina.id, role: role.id });
  await members.kick(mina.id);
  await members.ban(mina.id);
  await members.unban(mina.id);
}

QUnit.module("Discord's OpenAPI description", hooks => {
  const { start } = useSimulator(hooks);

  async function tour() {
    const context = await start(
      { team: [{ name: 'ivo', role: 'read_only', invited: true }] },
      { rest: { globalRequestsPerSecond: Infinity } },
    );
    for (const use of [
      useCommands,
      useInteractions,
      useUserInstall,
      useChannels,
      useAsAdministrator,
      useGuilds,
    ])
      await use(context);
    return context;
  }

  QUnit.test('discord.js can use every route that the simulator has', async assert => {
    const { sim } = await tour();
    const used = new Set(sim.requests.map(({ method, route }) => `${method} ${route}`));
    assert.deepEqual(
      Object.keys(routes).filter(route => !used.has(route)),
      [],
    );
  });

  conformanceTest(
    'every route answers as described, failures too',
    'discord-openapi.json',
    async (assert, spec) => {
      const { sim, channel } = await tour();
      const checker = openApiChecker(spec);
      assert.deepEqual(checker.requestProblems(sim.requests), []);
      sim.failNext('POST /channels/*/messages', { status: 429, retryAfter: 1 });
      await assert.rejects(channel.send({ embeds: [{ title: 'x'.repeat(300) }] }));
      sim.member('Stonyx', { roles: [] });
      const locked = sim.guild.channels.find(({ name }) => name === 'secret');
      await assert.rejects(
        channel.client.rest.post(Routes.channelMessages(locked.id), { body: { content: 'a' } }),
      );
      assert.deepEqual(checker.responseProblems(sim.requests), []);
    },
  );

  conformanceTest(
    'the checker finds a wrong request and a wrong response',
    'discord-openapi.json',
    (assert, spec) => {
      const checker = openApiChecker(spec);
      const request = {
        method: 'POST',
        route: '/channels/{channel_id}/messages',
        query: { odd: '1' },
        body: { content: 5 },
        status: 200,
        response: { id: '1' },
      };
      assert.deepEqual(
        [checker.requestProblems([request]).length, checker.responseProblems([request]).length],
        [2, 1],
      );
    },
  );
});
