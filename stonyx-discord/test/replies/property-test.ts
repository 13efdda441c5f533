// Random commands on random bad days. Each has its own user, channel and stream of faults, so they run together.
import fc from 'fast-check';
import QUnit from 'qunit';
import { gate } from '../support/bot.ts';
import { relay, startPlay, words } from '../support/relay.ts';

const { module, test } = QUnit;
const SEED = Number(process.env.REPLY_SEED ?? 1);
const RUNS = Number(process.env.REPLY_RUNS ?? 120);
const AT_ONCE = 40;
const EXPLAINS = /permission|was left out|cannot message you|see that part twice|cannot post in/;

const value = fc.record({
  length: fc.constantFrom(20, 20, 1990, 2100, 4500, 13_000),
  hasFile: fc.boolean(),
  hasEmbed: fc.boolean(),
});
const failure = fc.constantFrom(
  { status: 503 },
  { status: 500 },
  { reset: true },
  { afterEffect: true },
  { afterEffect: true, reset: true },
);
const scenarios = fc.record({
  form: fc.constantFrom('slash', 'slash', 'text', 'text', 'guest'),
  isPrivate: fc.boolean(),
  acceptsDms: fc.constantFrom(true, true, false),
  denied: fc.subarray(['AttachFiles', 'EmbedLinks', 'SendMessagesInThreads', 'ReadMessageHistory'], {
    maxLength: 2,
  }),
  steps: fc.array(fc.tuple(fc.constantFrom('edit', 'edit', 'reply', 'defer'), value), { maxLength: 4 }),
  mishap: fc.constantFrom(
    'none',
    'none',
    'archive',
    'lock',
    'expire',
    'delete reply',
    'delete channel',
    'deny files',
    'deny sending',
  ),
  ending: fc.constantFrom('edit', 'result', 'slow result', 'stream', 'stream'),
  last: value,
  /** For each request in turn. */
  faults: fc.array(
    fc.oneof({ arbitrary: failure, weight: 1 }, { arbitrary: fc.constant(undefined), weight: 3 }),
    { minLength: 20, maxLength: 20 },
  ),
});

/** Every word, file and embed of a value carries its tag, so that it can be counted wherever it lands. */
function messageOf({ length, hasFile, hasEmbed }, tag: string, bait: string) {
  return {
    content: `${bait} ${words(length, tag)}`,
    embeds: hasEmbed ? [{ description: `${tag}embed` }] : [],
    files: hasFile ? [{ name: `${tag}.bin`, data: Buffer.from('x'), attachment: Buffer.from('x') }] : [],
  };
}

async function act({ discord, play }, scenario, index: number, bait: string) {
  const { form, isPrivate, acceptsDms, denied, steps, mishap, ending, last } = scenario;
  const thread = discord.guild.addChannel(`room-${index}`).addThread('talk');
  const place = form === 'guest' ? discord.addGroupDm(`group-${index}`) : thread;
  const person = discord.member(`user-${index}`, { acceptsDms, installedApp: form === 'guest' });
  const deny = (...more) => thread.parent.overwrite(discord.bot, { deny: [...denied, ...more] });
  deny();

  let deleted;
  const happen = async () => {
    const [reply] = exchange.messages;
    if (mishap === 'delete reply') deleted = reply;
    const mishaps = {
      archive: () => thread.archive(),
      lock: () => (thread.archive(), thread.lock()),
      expire: () => exchange.token && exchange.expireToken(),
      'delete reply': () =>
        reply &&
        !reply.ephemeral &&
        reply.channelId === thread.id &&
        discord.member('owner').in(thread).delete(reply),
      'delete channel': () => thread.parent.delete(),
      'deny files': () => deny('AttachFiles'),
      'deny sending': () => deny('SendMessagesInThreads'),
    };
    mishaps[mishap]?.();
    await discord.gateway.flush();
  };
  const { exchange, done } = play(person.in(place), form === 'text' ? 'text' : 'slash', async ctx => {
    await ctx.defer({ ephemeral: isPrivate });
    let hasReply = false;
    for (const [call, given] of steps) {
      const message = messageOf(given, call === 'reply' && hasReply ? 'N' : 'S', bait);
      if (call === 'defer') await ctx.defer({ ephemeral: isPrivate });
      else
        await ctx[call](message).then(
          () => (hasReply = true),
          () => {},
        );
    }
    const final = messageOf(last, 'F', bait);
    if (ending === 'edit')
      return happen()
        .then(() => ctx.edit(final))
        .then(() => ({ ok: true }));

    const started = gate();
    const held = gate();
    // A stream writes half of its text before the mishap, and returns only its embeds and files.
    const stream = async job => {
      const half = Math.floor(final.content.length / 2);
      await job.write(final.content.slice(0, half));
      await held.opened;
      await job.write(final.content.slice(half));
      return { ...final, content: '' };
    };
    const outcome = relay(
      ctx,
      job => (started.open(), ending === 'stream' ? stream(job) : held.opened.then(() => final)),
    );
    await Promise.race([started.opened, outcome]);
    // Longer than a status takes to show. The test holds whether it has or not.
    if (ending !== 'result') await new Promise(resolve => setTimeout(resolve, 1200));
    await happen();
    held.open();
    return outcome;
  });

  const faults = [...scenario.faults];
  const marks = [exchange.token, place.id, person.dm.channel.id].filter(Boolean);
  const requests = [];
  const stop = discord.failWhen(request => {
    if (!marks.some(mark => request.path.includes(mark)) || request.path.endsWith('typing')) return undefined;
    requests.push(request);
    return faults.shift();
  });
  const outcome = await done;
  stop();
  return { exchange, person, place, outcome, requests, deleted };
}

function violationsOf(scenario, { exchange, person, place, outcome, requests, deleted }) {
  const { form, isPrivate, acceptsDms, mishap, last } = scenario;
  const direct = person.dm.channel;
  const byId = new Map(
    [...exchange.messages, ...place.messages, ...direct.messages].map(message => [message.id, message]),
  );
  const visible = [...byId.values()].filter(message => message.author.bot);
  const everShown = [...exchange.history, ...visible];
  const textOf = message =>
    [
      message.content,
      ...message.embeds.map(embed => embed.description),
      ...message.files.map(file => file.name),
    ].join(' ');
  const text = visible.map(textOf).join(' ');
  const files = visible.flatMap(message => message.files);
  const isTold = EXPLAINS.test(text);
  const mayRepeat = /see that part twice/.test(text);
  const problems: string[] = [];

  const present = new Set(text.split(/\s+/));
  const wanted = [
    ...words(last.length, 'F').split(' '),
    ...(last.hasEmbed ? ['Fembed'] : []),
    ...(last.hasFile ? ['F.bin'] : []),
  ];
  const overflow = files
    .filter(file => /^(message|output)\.txt$/.test(file.name))
    .map(file => String(file.data))
    .join(' ');
  // A finished page of a stream is not written again, so one that a moderator deletes stays deleted.
  const isStream = scenario.ending === 'stream';
  const moderated = isStream ? (deleted?.content ?? '') : '';
  const isMissing = wanted.some(word => !present.has(word) && !`${overflow} ${moderated}`.includes(word));
  // "Thinking" cannot be edited in an archived thread that the bot may not open.
  const isStuck =
    mishap === 'archive' &&
    scenario.denied.includes('SendMessagesInThreads') &&
    exchange.messages.some(message => message.thinking);
  const isTokenDead =
    form === 'text' ||
    mishap === 'expire' ||
    isStuck ||
    (form !== 'guest' && ['lock', 'delete channel'].includes(mishap));
  const cannotSend =
    form === 'guest' ||
    ['lock', 'delete channel', 'deny sending'].includes(mishap) ||
    scenario.denied.includes('SendMessagesInThreads');
  const isUnreachable = !acceptsDms && isTokenDead && cannotSend;
  if (isMissing && !isTold && !(isUnreachable && !outcome?.ok))
    problems.push('the answer is missing, and nothing says why');

  // Discord lets nobody change a locked thread, or a message that only its expired token could reach.
  const isUnfindable = message => message.thinking && scenario.denied.includes('ReadMessageHistory');
  const isFrozen = message =>
    message.channelId !== direct.id &&
    ((mishap === 'lock' && form !== 'guest') ||
      (place.archived && isStuck) ||
      (mishap === 'expire' && (message.ephemeral || form === 'guest' || isUnfindable(message))));
  // A stream that had to move cannot take back what it wrote in such a message.
  const changeable = visible
    .filter(message => !isStream || !isFrozen(message))
    .flatMap(message => textOf(message).split(/\s+/));
  if (wanted.some(word => changeable.indexOf(word) !== changeable.lastIndexOf(word)) && !mayRepeat)
    problems.push('a part of the answer is there twice');
  const isLeftOver = message =>
    /Running|Waiting|\bS\d/.test(message.content) || message.thinking || message.components.length > 0;
  if (outcome?.ok && !mayRepeat && visible.some(message => isLeftOver(message) && !isFrozen(message)))
    problems.push('a status or an earlier text is left over');

  const isPublic = message => !message.ephemeral && message.channelId !== direct.id;
  if (
    isPrivate &&
    everShown.some(message => isPublic(message) && /\b[FSN](\d|embed|\.bin)/.test(textOf(message)))
  )
    problems.push('something private was public');
  const isPing = ({ pinged, content }) =>
    pinged.everyone ||
    pinged.roles.length > 0 ||
    pinged.users.some(id => id !== person.id || !content.startsWith(`<@${id}>`));
  if (everShown.some(isPing)) problems.push('somebody was pinged');
  const shown = visible.map(
    message => `${message.channelId === direct.id ? 'DM' : 'here'}: ${textOf(message).slice(0, 130)}`,
  );
  return problems.map(problem => ({
    problem,
    scenario: JSON.stringify({ ...scenario, faults: undefined }),
    outcome,
    shown,
    sent: requests.map(
      ({ method, route, status, lostStatus, body, time }) =>
        `${time % 1e6} ${method} ${route} ${status} ${lostStatus ?? ''} ${body?.content?.slice(-20) ?? ''}`,
    ),
  }));
}

module('any reply, on any day', () => {
  test('the answer is there once or its absence is explained, nothing private is public, and nobody is pinged', async assert => {
    assert.timeout(60_000 + RUNS * 1000);
    const app = await startPlay({
      simulator: { responseDeadline: 600_000 },
      settings: { autoDeferAfter: 2800 },
    });
    const bait = `@everyone <@&${app.discord.guild.addRole('staff', { mentionable: true }).id}>`;
    const samples = fc.sample(scenarios, { seed: SEED, numRuns: RUNS, unbiased: true });
    const results = [];
    const waiting = [...samples.entries()];
    const runInTurn = async () => {
      for (let next = waiting.shift(); next; next = waiting.shift())
        results[next[0]] = await act(app, next[1], next[0], bait);
    };
    await Promise.all(Array.from({ length: AT_ONCE }, runInTurn));
    assert.deepEqual(
      samples.flatMap((scenario, index) => violationsOf(scenario, results[index])).slice(0, 5),
      [],
    );

    const lost = results
      .flatMap(({ requests }) => requests)
      .filter(request => request.lostStatus !== undefined).length;
    const moved = results.filter(({ person }) => person.dm.channel.messages.length > 0).length;
    assert.true(
      lost > RUNS / 4 && moved > RUNS / 10,
      `${lost} lost responses, ${moved} answers by direct message`,
    );
  });
});
