import { MessageFlags } from 'discord.js';
import QUnit from 'qunit';
import { refusalOf, runAny, useSimulator } from './support/bot.ts';

QUnit.module('what libraries send', hooks => {
  const { simulator, start } = useSimulator(hooks);

  QUnit.test('older paths, numeric ids and the id in the token all work', async assert => {
    const sim = await simulator();
    async function call(path: string, body?: string) {
      const headers = { authorization: `Bot ${sim.token}` };
      return (await fetch(`${sim.apiUrl}${path}`, { headers, ...(body && { method: 'POST', body }) })).json();
    }
    assert.strictEqual(atob(sim.token.split('.')[0]), sim.applicationId);
    for (const version of ['/v10', '/v9', ''])
      assert.strictEqual((await call(`${version}/users/@me`)).id, sim.bot.id);
    assert.true((await call('/v8/users/@me')).message.includes('/api/v9'));

    const mina = sim.member('mina', { id: '123456789012345679' });
    const { id } = mina.say('hi');
    const content = String.raw`\" [${id}, \\`;
    const reply = await call(
      `/v9/channels/${sim.channel.id}/messages`,
      `{"content":"${content}","x":0.12345678901234567890,"message_reference":{"message_id": ${id}}}`,
    );
    assert.deepEqual([reply.message_reference.message_id, reply.content], [id, `" [${id}, \\`]);
    assert.strictEqual(
      (await call('/users/@me/channels', `{"recipient_id":${mina.id}}`)).id,
      mina.dm.channel.id,
    );
  });

  QUnit.test("a guild's language reaches the bot", async assert => {
    const { sim, receive } = await start();
    const guild = sim.addGuild('Atelier', { locale: 'fr' });
    const { interaction } = await receive(() => runAny(sim.member('mina', { guild })));
    assert.deepEqual([interaction.guildLocale, interaction.guild.preferredLocale], ['fr', 'fr']);
  });

  QUnit.test('a modal cannot hold a field that nobody can fill, and an edit cannot silence', async assert => {
    const { mina, channel, receive } = await start();
    const outcomes = [];
    for (const field of [
      { type: 5, disabled: true },
      { type: 5, min_values: 0 },
      { type: 19, min_values: 0, required: true },
      { type: 5, min_values: 0, required: false, disabled: false },
    ]) {
      const { interaction } = await receive(() => runAny(mina));
      const components = [{ type: 18, label: 'L', component: { custom_id: 'f', ...field } }];
      const body = { type: 9, data: { custom_id: 'm', title: 'M', components } };
      const path = `/interactions/${interaction.id}/${interaction.token}/callback`;
      outcomes.push(await refusalOf(channel.client.rest.post(path, { body })));
    }
    assert.deepEqual(outcomes, [50035, 50035, 50035, 'accepted']);

    const flags = MessageFlags.SuppressNotifications;
    const [loud, silent] = [await channel.send('a'), await channel.send({ content: 'a', flags })];
    const edited = [await loud.edit({ flags }), await silent.edit({ flags: MessageFlags.SuppressEmbeds })];
    assert.deepEqual(
      edited.map(message => message.flags.has(flags)),
      [false, true],
    );
  });
});
