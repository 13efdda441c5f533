import QUnit from 'qunit';
import { startApp } from '@stonyx/simulator/testing';
import { openApiChecker } from '../../stonyx-simulator/test/support/openapi.ts';
import { conformanceTest } from '../support/conformance.ts';
import { relayApp } from './app.ts';

const { module, test } = QUnit;

module('what a user sees of a relayed command', hooks => {
  const { cwd, open } = relayApp();
  const env = {
    DISCORD_PREFIX: '!',
    DISCORD_WORKERS_COMMAND: 'on',
    SOCKET_CONCURRENCY: '1',
    SOCKET_MAX_QUEUED_JOBS: '1',
    SOCKET_MAX_JOBS_PER_OWNER: '1',
  };
  let app;
  let mina;
  hooks.before(async () => {
    app = await startApp({ cwd, env, simulator: { rateLimits: true } });
    mina = app.member('mina');
  });
  hooks.after(() => app.stop());

  test('the result replaces "thinking", with its embeds and files', async assert => {
    const exchange = mina.run('/job result:rich');
    const { content, embeds, files } = await exchange;
    assert.deepEqual(
      [content, embeds[0].title, files[0].name, [...files[0].data]],
      ['rich', 'T', 'a.bin', [0, 255]],
    );
    assert.deepEqual([exchange.callback.type, exchange.messages.length], [5, 1]);
  });

  test('text commands, empty results and long results work too', async assert => {
    assert.equal((await mina.say('!job text')).content, 'the result');
    assert.equal((await mina.run('/job result:nothing')).content, 'Done.');
    const long = mina.run('/job result:long secret:true');
    await long;
    assert.equal(
      long.messages
        .map(message => message.content)
        .join(' ')
        .split(/\s+/).length,
      901,
    );
    assert.true(long.messages.every(message => message.ephemeral));
  });

  test('a class command relays, and a second relay does not overwrite the first', async assert => {
    const exchange = mina.run('/classic');
    await exchange;
    assert.deepEqual(
      exchange.messages.map(message => message.content),
      [
        'the result',
        'Something went wrong on the worker.',
        '[{"ok":true},{"ok":false,"code":"HANDLER_FAILED"}]',
      ],
    );
    open('button');
    const again = await mina.click(exchange.messages[0], 'Again');
    assert.deepEqual(
      [again.content, again.ephemeral, exchange.messages[0].components.length],
      ['the result', true, 1],
    );
  });

  test('a private result of a text command goes by DM, and is not run for a user who takes none', async assert => {
    const exchange = mina.say('!job text --secret');
    await mina.dm.channel.waitForMessage('the result');
    assert.equal((await exchange).content, 'Answered privately.');
    assert.true(
      (await app.member('shy', { acceptsDms: false }).say('!job text unrun --secret')).content.includes(
        'direct message',
      ),
    );
    assert.false(app.output.includes('started unrun'));
  });

  test('a private relay after a public reply is one new private message', async assert => {
    const exchange = mina.run('/mixed after');
    await app.waitForOutput(/started after/);
    open('after');
    await exchange;
    assert.deepEqual(
      exchange.history.map(({ content, ephemeral }) => [content, ephemeral]),
      [
        ['public', false],
        ['the result', true],
      ],
    );
  });

  test('a command that a permission guard denies sends no job', async assert => {
    open('denied');
    open('allowed');
    const moderator = app.member('moderator', { permissions: ['BanMembers'] });
    for (const [attempt, reason] of [
      [() => moderator.dm.run('/guarded gate:denied'), 'only works in a server'],
      [() => moderator.dm.say('!guarded denied'), 'only works in a server'],
      [
        () =>
          app
            .member('stranger', { permissions: ['BanMembers'] })
            .say('!guarded denied', { withoutMember: true }),
        'only works in a server',
      ],
      [() => mina.run('/guarded gate:denied'), 'Ban Members'],
      [() => mina.say('!guarded denied'), 'Ban Members'],
    ]) {
      const { content } = await attempt();
      assert.true(content.includes(reason), content);
    }
    // The one worker takes jobs in order, so an earlier job would have started before this one.
    assert.equal((await moderator.run('/guarded gate:allowed')).content, 'the result');
    await app.waitForOutput(/started allowed/);
    assert.false(app.output.includes('started denied'));
  });

  test('a worker cannot ping, and has no token', async assert => {
    const role = app.discord.guild.addRole('everybody', { mentionable: true });
    const { pinged } = await mina.run('/job', { result: `pings <@&${role.id}> <@${mina.id}>` });
    assert.deepEqual(pinged, { everyone: false, roles: [], users: [] });
    assert.equal((await mina.run('/job result:secrets')).content, 'token: ""');
  });

  test.each(
    'each failure has a plain message, and the log has the cause',
    {
      'a path as data': ['result:path', /cannot be posted/, /files\[0\]\.data must be a Buffer/],
      'a path as a file': ['result:bare', /cannot be posted/, /files\[0\] must be an object/],
      'nothing but a bad part': ['result:refused', /cannot be posted/, /timestamp must be a date/],
      'a file over the limit': ['result:huge', /too large to post/, /2000 bytes, and the limit is 1000/],
      'a handler that throws': [
        'result:throws',
        /^Something went wrong on the worker\.$/,
        /a detail for the log alone/,
      ],
      'no such worker': ['handler:missing', /No worker is online/, /handler "missing".*stonyx worker/],
      'a timeout': ['gate:never timeout:200', /took too long/, /aborted never/],
      'a bad option': ['attempts:0', /error executing this command/, /number of attempts is not valid/],
    },
    async (assert, [options, shown, logged]) => {
      const reply = await app.member('sam', { attachmentSizeLimit: 1000 }).run(`/job ${options as string}`);
      assert.true((shown as RegExp).test(reply.content), reply.content);
      assert.deepEqual([reply.files, reply.components], [[], []]);
      await app.waitForOutput(logged);
    },
  );

  test('a queue position, then progress within the rate limits, then the result', async assert => {
    const first = mina.run('/job gate:first');
    const progress = await first.reply(/50%/);
    assert.true(
      /^Running on `worker-1`…\n█{8}░{8} 50% `@everyone step \d+`$/.test(progress.content),
      progress.content,
    );
    const second = app.member('sam').run('/job gate:second');
    await second.reply(/number 1 in the queue/);
    assert.true((await mina.run('/job')).content.includes('too many jobs'));
    assert.true((await app.member('kim').run('/job')).content.includes('queue is full'));
    const { content: listing } = await app.member('developer').run('/workers');
    assert.true(/`worker-1`: 1 of 1 busy.* \(shared key\)$/.test(listing), listing);
    assert.false((await mina.run('/workers')).content.includes('worker-1'));

    open('first');
    await second.reply(/50%/);
    open('second');
    for (const { content, components } of [await first, await second])
      assert.deepEqual([content, components], ['the result', []]);
    assert.deepEqual(
      app.discord.requests.filter(request => request.status === 429),
      [],
    );
  });

  test('only the invoker can cancel', async assert => {
    const exchange = mina.run('/job gate:cancel');
    const status = await exchange.reply(/Running/);
    const refusal = await app.member('sam').click(status, 'Cancel');
    assert.deepEqual(
      [refusal.ephemeral, refusal.content],
      [true, 'Only the person who ran the command can use this.'],
    );
    assert.false(app.output.includes('aborted cancel'));

    mina.click(status, 'Cancel');
    assert.propContains(await exchange, { content: 'Cancelled.', components: [] });
    await app.waitForOutput(/aborted cancel/);
    const late = await mina.click(status, status.components[0].components[0].custom_id, { force: true });
    assert.deepEqual(
      [late.content, exchange.messages[0].content],
      ['That job has already ended.', 'Cancelled.'],
    );
  });

  test('a progress edit that is slow to arrive cannot overwrite the result', async assert => {
    const held = app.discord.holdNext('PATCH /webhooks/*/*/messages/*', { before: true });
    const exchange = mina.run('/job gate:slow');
    await held.arrived;
    const { id } = await app.waitForJob({ state: 'running' });
    open('slow');
    await app.waitForJob({ id, state: 'done' });
    held.release();
    await exchange;
    assert.deepEqual(
      exchange.history.slice(1).map(message => message.content.slice(0, 10)),
      ['Running on', 'the result'],
    );
  });

  test('the result is posted again when Discord fails for a while', async assert => {
    app.discord.failNext('PATCH /webhooks/*/*/messages/*', { status: 502 }, 5);
    assert.equal((await mina.run('/job')).content, 'the result');
  });

  conformanceTest(
    "all of those requests fit Discord's specification",
    'discord-openapi.json',
    (assert, spec) => {
      const accepted = app.discord.requests.filter(request => request.status !== 400);
      assert.deepEqual(openApiChecker(spec).requestProblems(accepted), []);
    },
  );
});
