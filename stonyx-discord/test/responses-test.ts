import { Command, defineCommand, option, usage } from '@stonyx/discord';
import { MessageFlags, SlashCommandBuilder } from '@stonyx/discord/base';
import QUnit from 'qunit';
import { bootError, buttons, finished, gate, modal, startBot, startSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const CALLBACK = 'POST /interactions/*/*/callback';
const command = (run, more = {}) => defineCommand({ description: 'Test', run, ...more });
const commandClass = execute =>
  class extends Command {
    data = new SlashCommandBuilder().setName('it').setDescription('Test');
    execute = execute;
  };
const calls = exchange =>
  exchange.requests.map(({ method, path, body }) =>
    path.endsWith('callback') ? `callback ${body.type}` : method,
  );
const shown = exchange =>
  exchange.messages.map(({ content, ephemeral }) => `${ephemeral ? 'private' : 'public'}: ${content}`);

/** Runs a command that is held until it has been deferred. `make` gets the promise to wait for. */
async function afterAutoDefer(make, { inFlight = false } = {}) {
  const slow = gate();
  const app = await startBot({ commands: { it: make(slow.opened) }, settings: { autoDeferAfter: 1 } });
  const held = app.discord.holdNext(CALLBACK);
  const exchange = app.mina.run('/it');
  await held.arrived;
  if (inFlight) {
    slow.open();
    await app.discord.gateway.flush();
  }
  held.release();
  slow.open();
  await finished(exchange);
  return { ...app, exchange };
}

module('the deadline', () => {
  test('with default settings, a slow handler and a slow guard are each deferred in time, then edited', async assert => {
    const slow = gate();
    const discord = await startSimulator({ responseDeadline: 3000 });
    const { mina } = await startBot({
      discord,
      commands: {
        it: commandClass(interaction => slow.opened.then(() => interaction.reply('Done'))),
        guard: command(ctx => ctx.reply('Done'), { guards: [() => slow.opened.then(() => true)] }),
      },
    });
    const exchanges = [mina.run('/it'), mina.run('/guard')];
    await Promise.all(exchanges.map(exchange => exchange.acknowledged()));
    discord.clock.advance(5000);
    slow.open();
    for (const exchange of exchanges) {
      await finished(exchange);
      assert.deepEqual([calls(exchange), shown(exchange)], [['callback 5', 'PATCH'], ['public: Done']]);
    }
  });

  test('a handler that returns without replying is pointed out', async assert => {
    const { mina, log } = await startBot({
      commands: { it: command(() => 'Pong') },
      settings: { autoDeferAfter: 1 },
    });
    mina.run('/it');
    assert.true((await log.line(/without replying/)).startsWith('warn: /it '));
  });

  test('a reply with a large file is deferred before the upload starts', async assert => {
    const run = ctx =>
      ctx.reply({ files: [{ name: 'a.bin', attachment: Buffer.alloc(ctx.options.size) }], ephemeral: true });
    const { mina } = await startBot({ commands: { it: command(run, { options: usage('<size:integer>') }) } });
    const [small, large] = [mina.run('/it size:100'), mina.run('/it size:1000000')];
    await Promise.all([finished(small), finished(large)]);
    assert.deepEqual([calls(small), calls(large)], [['callback 4'], ['callback 5', 'PATCH']]);
    assert.deepEqual(
      [large.messages[0].ephemeral, large.messages[0].files[0].data.length],
      [true, 1_000_000],
    );
  });

  test('a fast reply is one request', async assert => {
    const { mina } = await startBot({ commands: { it: command(ctx => ctx.reply('Done')) } });
    const exchange = mina.run('/it');
    await finished(exchange);
    assert.deepEqual(calls(exchange), ['callback 4']);
  });

  test('an unknown interaction is one log line with the command and the time, and no retry', async assert => {
    const { mina, discord, problems } = await startBot({
      commands: { it: command(ctx => ctx.reply('Done')) },
    });
    discord.failNext(CALLBACK, { code: 10062 });
    await finished(mina.run('/it'));
    assert.strictEqual(problems().length, 1);
    assert.true(/\/it was answered too late, \d+ ms/.test(problems()[0]));
    assert.strictEqual(discord.requestsTo(/interactions|webhooks/).length, 1);
    assert.strictEqual((await mina.run('/it')).content, 'Done');
  });
});

module('while a defer is in flight', () => {
  test('a reply becomes an edit', async assert => {
    const { exchange } = await afterAutoDefer(
      slow => commandClass(each => slow.then(() => each.reply('Done'))),
      { inFlight: true },
    );
    assert.deepEqual([calls(exchange), shown(exchange)], [['callback 5', 'PATCH'], ['public: Done']]);
  });

  test('a failure takes the place of "thinking", and is private', async assert => {
    const { exchange } = await afterAutoDefer(
      slow => command(() => slow.then(() => Promise.reject(new Error('Boom')))),
      { inFlight: true },
    );
    assert.deepEqual(shown(exchange), ['private: There was an error executing this command!']);
    assert.false(exchange.history.some(({ content, ephemeral }) => !ephemeral && content.includes('error')));
  });

  test('a modal gives an error that names the opt-out', async assert => {
    const { exchange, problems } = await afterAutoDefer(
      slow => commandClass(each => slow.then(() => each.showModal(modal('form')))),
      { inFlight: true },
    );
    assert.deepEqual(shown(exchange), ['private: There was an error executing this command!']);
    assert.true(problems().join().includes('Set autoDefer: false'));
  });
});

module('after an auto-defer', () => {
  test('with the opt-out a slow handler can open a modal', async assert => {
    const slow = gate();
    const commands = {
      form: command(ctx => slow.opened.then(() => ctx.showModal(modal('form'))), { autoDefer: false }),
      other: command(() => slow.opened),
    };
    const { mina } = await startBot({ commands, settings: { autoDeferAfter: 1 } });
    const exchange = mina.run('/form');
    await mina.run('/other').acknowledged();
    slow.open();
    assert.strictEqual((await exchange.modal()).customId, 'form');
  });

  test('a private answer never turns public, however it is sent', async assert => {
    const flags = MessageFlags.Ephemeral;
    for (const [name, make] of Object.entries({
      'ctx.reply': slow => command(ctx => slow.then(() => ctx.reply({ content: 'Secret', ephemeral: true }))),
      'a private command': slow => command(ctx => slow.then(() => ctx.reply('Secret')), { ephemeral: true }),
      'a refusal': slow => command(() => {}, { guards: [() => slow.then(() => 'Secret')] }),
      reply: slow =>
        commandClass(each => slow.then(() => each.reply({ content: 'Secret', flags: ['Ephemeral'] }))),
      followUp: slow => commandClass(each => slow.then(() => each.followUp({ content: 'Secret', flags }))),
      'deferReply, then edits': slow =>
        commandClass(async each => {
          await slow;
          await each.deferReply({ flags });
          await each.editReply('Secret so far');
          await each.editReply('Secret');
        }),
    })) {
      const { exchange, problems } = await afterAutoDefer(make);
      assert.deepEqual([shown(exchange), problems()], [['private: Secret'], []], name);
      assert.false(
        exchange.history.some(({ content, ephemeral }) => !ephemeral && content.includes('Secret')),
        name,
      );
    }
  });

  test('reply() gives what discord.js would have', async assert => {
    const results = [];
    for (const options of [{}, { withResponse: true }, { fetchReply: true }])
      await afterAutoDefer(slow =>
        commandClass(each =>
          slow.then(async () => results.push(await each.reply({ content: 'Done', ...options }))),
        ),
      );
    assert.strictEqual(typeof results[0].createMessageComponentCollector, 'function');
    assert.deepEqual([results[1].resource.message.content, results[2].content], ['Done', 'Done']);
  });
});

module('order and failure', () => {
  test('calls that are not awaited go out in order', async assert => {
    const run = ctx => {
      void ctx.reply('One');
      void ctx.reply('Two');
      void ctx.edit('First');
    };
    const { mina } = await startBot({
      commands: { it: command(run, { text: true }) },
      settings: { prefix: '!' },
    });
    for (const exchange of [mina.run('/it'), mina.say('!it')]) {
      await finished(exchange);
      assert.deepEqual(shown(exchange), ['public: First', 'public: Two']);
    }
  });

  test('nothing is left unhandled when the error reply fails too, or a reply that nobody awaits', async assert => {
    const commands = {
      fails: command(() => Promise.reject(new Error('Boom'))),
      it: commandClass(each => void each.reply('')),
    };
    const { mina, discord, problems } = await startBot({ commands });
    discord.failNext(CALLBACK, { code: 50035 });
    await finished(mina.run('/fails'));
    await finished(mina.run('/it'));
    assert.deepEqual(
      problems().map(line => /\/\w+ \w+/.exec(line)[0]),
      ['/fails failed', '/fails could', '/it could'],
    );
  });

  test('a reply that Discord refuses is followed by the error reply', async assert => {
    const { mina } = await startBot({
      commands: { it: command(ctx => ctx.reply({ embeds: [{ title: 'x'.repeat(300) }] })) },
    });
    assert.true((await mina.run('/it')).content.includes('There was an error'));
  });

  test('every part of a long private reply is private, and so are later replies', async assert => {
    const run = async ctx => {
      await ctx.reply({ content: 'word '.repeat(900), ephemeral: true });
      await ctx.reply('More');
      await ctx.reply({ content: 'For all', ephemeral: false });
    };
    const { mina } = await startBot({ commands: { it: command(run) } });
    const exchange = mina.run('/it');
    await finished(exchange);
    assert.deepEqual(
      exchange.messages.map(({ ephemeral }) => ephemeral),
      [true, true, true, true, false],
    );
  });

  test('text past 25 messages goes as a file', async assert => {
    const text = 'word '.repeat(12_000);
    const { mina } = await startBot({ commands: { it: command(ctx => ctx.reply(text)) } });
    const exchange = mina.run('/it');
    await finished(exchange);
    assert.strictEqual(exchange.messages.length, 25);
    assert.strictEqual(String(exchange.messages[24].files[0].data), text);
  });
});

module('mentions', () => {
  test('no path pings everyone or a role, unless that call opts in', async assert => {
    const discord = await startSimulator({ botPermissions: ['MentionEveryone'] });
    const role = discord.guild.addRole('Staff', { mentionable: true });
    const text = `@everyone @here @every@everyoneone <@&${role.id}>`;
    const run = async ctx => {
      await ctx.reply(text);
      await ctx.edit(`${text} ${'word '.repeat(450)} ${text}`);
      await ctx.reply(text);
      await ctx.interaction?.followUp(text);
      await ctx.interaction?.editReply(text);
      await ctx.bot.sendMessage(text, ctx.channelId);
      await ctx.channel.send(text);
    };
    const commands = {
      echo: command(run, { text: true, options: { count: option.integer('Count') } }),
      loud: command(ctx => ctx.reply({ content: text, allowedMentions: { parse: ['everyone'] } })),
    };
    const { mina } = await startBot({ discord, commands, settings: { prefix: '!' } });
    for (const act of [() => mina.run('/echo'), () => mina.say('!echo'), () => mina.say(`!echo "${text}"`)])
      await finished(act());

    const sent = discord.requests
      .map(({ body }) => body?.data ?? body)
      .filter(body => body?.content?.includes('@everyone'));
    assert.strictEqual(sent.length, 15);
    assert.true(
      sent.every(({ allowed_mentions: { parse, roles } }) => !roles && parse.every(type => type === 'users')),
    );
    assert.true((await mina.run('/loud')).pinged.everyone);
  });

  test.each(
    "every part of a long message follows the call's own allowedMentions",
    { 'which silence a user': [[], false], 'which let everyone be pinged': [['everyone'], true] },
    async (assert, [parse, everyone]) => {
      const discord = await startSimulator({ botPermissions: ['MentionEveryone'] });
      const paragraph = `@everyone <@${discord.member('sam').id}> ${'word '.repeat(300)}`;
      const message = { content: Array(3).fill(paragraph).join('\n'), allowedMentions: { parse } };
      const run = async ctx => {
        await ctx.reply(message);
        await ctx.edit(message);
        await ctx.reply(message);
        await ctx.bot.sendMessage(message, ctx.channelId);
      };
      const commands = { long: command(run, { text: true }) };
      const { mina } = await startBot({ discord, commands, settings: { prefix: '!' } });
      await finished(mina.run('/long'));
      await finished(mina.say('!long'));

      const parts = discord.channel.messages.filter(({ content }) => content.includes('@everyone'));
      assert.true(parts.length >= 18, `${parts.length} parts, from 3 messages of each of the 2 commands`);
      assert.deepEqual(
        parts.map(part => part.pinged),
        parts.map(() => ({ everyone, roles: [], users: [] })),
      );
    },
  );
});

module('wording', () => {
  test('built-in messages can be reworded and translated', async assert => {
    const { mina, discord } = await startBot({
      commands: { it: command(() => {}, { options: usage('<wait:duration>') }) },
      settings: {
        messages: { argumentInvalid: 'Bad {name}: try {expected}' },
        translations: {
          es: { argumentInvalid: ({ expected }) => `Se esperaba ${expected}` },
          'es-419': { expectDuration: 'una duración' },
        },
      },
    });
    assert.strictEqual(
      (await mina.run('/it wait:x')).content,
      'Bad `wait`: try a duration such as 90s or 1h30m',
    );
    assert.strictEqual(
      (await discord.member('ana', { locale: 'es-419' }).run('/it wait:x')).content,
      'Se esperaba una duración',
    );
  });

  test('a misspelt key or placeholder stops the boot', async assert => {
    assert.true(
      (await bootError({ settings: { messages: { comandFailed: 'Oops' } } })).message.includes(
        'Did you mean "commandFailed"',
      ),
    );
    assert.true(
      (await bootError({ settings: { translations: { de: { cooldown: '{zeit}' } } } })).message.includes(
        '{wait}',
      ),
    );
  });
});

module('which message a call reaches', () => {
  async function click(run, settings = {}, whileRunning = async _exchange => {}) {
    const post = ctx => ctx.reply({ content: 'Panel', components: buttons('press') });
    const { mina, discord } = await startBot({
      commands: { it: command(post, { components: { press: ctx => run(ctx.interaction, ctx) } }) },
      settings,
    });
    const exchange = mina.click(await mina.run('/it'), 'press');
    await whileRunning(exchange);
    await finished(exchange);
    return discord.channel.messages.map(({ content }) => content);
  }

  test('the overflow of an edited private follow-up is private', async assert => {
    const it = commandClass(async interaction => {
      await interaction.reply('Open');
      const message = await interaction.followUp({ content: 'Wait', flags: MessageFlags.Ephemeral });
      await interaction.editReply({ message, content: 'secret '.repeat(400) });
    });
    const exchange = (await startBot({ commands: { it } })).mina.run('/it');
    await finished(exchange);
    assert.deepEqual(
      exchange.messages.map(({ ephemeral }) => ephemeral),
      [false, true, true],
    );
  });

  test('a private defer after a public reply keeps what follows private', async assert => {
    const run = async ctx => {
      await ctx.reply('Open');
      await ctx.defer({ ephemeral: true });
      await ctx.edit('Secret so far');
      await ctx.edit('Secret');
    };
    const { mina, discord } = await startBot({
      commands: { it: command(run, { text: true }) },
      settings: { prefix: '!' },
    });
    const exchange = mina.run('/it');
    await finished(exchange);
    assert.deepEqual(shown(exchange), ['public: Open', 'private: Secret']);
    await finished(mina.say('!it'));
    const secrets = ({ messages }) =>
      messages.map(({ content }) => content).filter(text => text.includes('Secret'));
    assert.deepEqual([secrets(discord.channel), secrets(mina.dm.channel)], [[], ['Secret']]);
  });

  test('the follow-ups of an ephemeral command are private unless they say otherwise', async assert => {
    class It extends commandClass(async interaction => {
      await interaction.reply('One');
      await interaction.followUp('Two');
      await interaction.followUp({ content: 'Three', ephemeral: false });
    }) {
      ephemeral = true;
    }
    const exchange = (await startBot({ commands: { It } })).mina.run('/it');
    await finished(exchange);
    assert.deepEqual(shown(exchange), ['private: One', 'private: Two', 'public: Three']);
  });

  test("after deferUpdate() and a follow-up, editReply() still changes the component's message", async assert => {
    const messages = await click(async interaction => {
      await interaction.deferUpdate();
      await interaction.followUp('Note');
      await interaction.editReply('Changed');
    });
    assert.deepEqual(messages, ['Changed', 'Note']);
  });

  test('ctx.edit() after ctx.update() is a reply of its own', async assert => {
    const messages = await click(async (_interaction, ctx) => {
      await ctx.update('Changed');
      await ctx.edit('Reply');
    });
    assert.deepEqual(messages, ['Changed', 'Reply']);
  });

  test("after an auto-defer, deleting the reply leaves the component's message", async assert => {
    const slow = gate();
    const run = async interaction => {
      await slow.opened;
      await interaction.deferReply();
      await interaction.deleteReply();
    };
    const messages = await click(run, { autoDeferAfter: 1 }, exchange =>
      exchange.acknowledged().then(slow.open),
    );
    assert.deepEqual(messages, ['Panel']);
  });
});
