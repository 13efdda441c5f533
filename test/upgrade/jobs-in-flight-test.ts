import type { Message } from '@stonyx/simulator';
import QUnit from 'qunit';
import { eventually } from '../support/eventually.ts';
import { tempFolder, writeFiles } from '../support/folders.ts';
import { freePort } from '../support/processes.ts';
import { startRedis } from '../support/redis.ts';
import { startDeployment, type Deployment } from './support/deployment.ts';
import { jobApp } from './support/job-app.ts';
import { amendOwedAnswer } from './support/owed-answers.ts';
import { upgradeModule } from './support/release.ts';
import { killProcesses, released, today } from './support/versions.ts';

const { test } = QUnit;
const OWED_IN_ANY_LAYOUT = 'stonyx:discord:*:owe[ds]:*';
const TOKEN_LIFETIME_MS = 15 * 60_000;
const NOT_AN_ANSWER = /^(Waiting for a worker|Running on|Working…|Answered privately|Only the person)/;

interface Case {
  /** Says what the job is, and names its user and its channel. */
  tag: string;
  isText?: boolean;
  options?: Record<string, string | boolean>;
  person?: object;
  /** How the answer starts, if not with "Result of <tag>.". */
  answer?: string;
  /** A failure does not get the button that the command puts under a result. */
  isFailure?: boolean;
  /** Its reply can no longer be edited when the result comes. */
  isLate?: boolean;
}

const running: Case[] = [
  { tag: 'slash-public', options: { result: 'rich' } },
  { tag: 'slash-private', options: { secret: true, result: 'long' } },
  { tag: 'text-public', isText: true },
  { tag: 'text-private', isText: true, options: { secret: true, result: 'long' } },
  { tag: 'uncancellable', options: { cancellable: false } },
  { tag: 'german', options: { result: 'nothing' }, person: { locale: 'de' }, answer: 'Fertig.' },
  {
    tag: 'over-file-limit',
    options: { result: 'large' },
    person: { attachmentSizeLimit: 1000 },
    answer: 'The result is too large',
    isFailure: true,
  },
  { tag: 'cancelled', options: { gate: 'never' }, answer: 'Cancelled.', isFailure: true },
  { tag: 'ends-between-bots', options: { gate: 'between' } },
  { tag: 'expired-public', options: { gate: 'late' }, isLate: true },
  { tag: 'expired-private', options: { gate: 'late', secret: true }, isLate: true },
  { tag: 'recorded-as-expired', isLate: true },
];

/** These have ended, and the old bot is killed while it posts their answers. */
const unposted: Case[] = [
  { tag: 'unposted-result', options: { gate: 'early' } },
  {
    tag: 'unposted-failure',
    options: { gate: 'early', result: 'failure' },
    answer: 'Something went wrong on the worker.',
    isFailure: true,
  },
];

/** The old bot is killed when it has posted this answer, and before it has removed its record. */
const answered: Case = { tag: 'answered', options: { gate: 'early' } };

const waiting: Case[] = [
  { tag: 'waiting-slash-public', options: { result: 'rich' } },
  { tag: 'waiting-slash-private', options: { secret: true } },
  { tag: 'waiting-text-public', isText: true },
  { tag: 'waiting-text-private', isText: true, options: { secret: true } },
];

const lastInLine: Case = { tag: 'last-in-line', answer: 'Cancelled.', isFailure: true };

const buttonsOf = message => message.components.flatMap(row => row.components);

/** Sends a case's command, and follows every message that its user can see. */
function startJob(discord: Deployment['discord'], posted: Message[], job: Case, guild = discord.guild) {
  const { tag, isText, options = {}, answer = `Result of ${tag}.` } = job;
  const channel = guild.addChannel(tag);
  const person = discord.member(tag, { guild, ...job.person }).in(channel);
  const places = { [channel.id]: 'channel', [person.dm.channel.id]: 'direct message' };
  const versions = () => posted.filter(message => message.channelId in places);
  const typed = Object.entries(options).map(([key, value]) => `${key}=${value}`);
  if (isText) person.say(['!job', tag, ...typed].join(' '));
  else person.run('/job', { tag, ...options });

  const find = (text: string) => versions().find(message => message.content.includes(text));
  return {
    ...job,
    answer,
    person,
    versions,
    find,
    placeOf: message => (message.ephemeral ? 'private reply' : places[message.channelId]),
    sees: (text: string) =>
      eventually(() => find(text), 60_000).catch(() => {
        const seen = JSON.stringify(versions().map(message => message.content.slice(0, 80)));
        throw new Error(`The user of ${tag} never saw "${text}", but only ${seen}.`);
      }),
  };
}

type Job = ReturnType<typeof startJob>;

function assertAnsweredOnce(assert: Assert, job: Job) {
  const { tag, isText, isFailure, isLate = false, options = {}, versions } = job;
  const status = versions().find(message => /^(Waiting|Running)/.test(message.content));
  const parts = versions().filter(message => !message.thinking && !NOT_AN_ANSWER.test(message.content));
  const privatePlace = isText || isLate ? 'direct message' : 'private reply';
  const place = options.secret ? privatePlace : 'channel';
  assert.deepEqual(
    {
      places: parts.map(job.placeOf),
      replacesStatus: parts[0].id === status.id,
      isLastEdit: versions().findLast(message => message.id === parts[0].id) === parts[0],
      buttons: parts.flatMap(buttonsOf).map(button => button.custom_id),
      mentionsUser: parts[0].content.includes(`<@${job.person.id}>`),
      embeds: parts.flatMap(part => part.embeds.map(embed => embed.title)),
      files: parts.flatMap(part => part.files.map(file => [file.name, ...file.data])),
    },
    {
      places: options.result === 'long' ? [place, place] : [place],
      replacesStatus: !isLate,
      isLastEdit: true,
      buttons: isFailure ? [] : [`~1/again/${tag}`],
      mentionsUser: isLate,
      embeds: options.result === 'rich' ? ['A title'] : [],
      files: options.result === 'rich' ? [['a.bin', 0, 255]] : [],
    },
    `${tag} is answered once, whole and in its place`,
  );
}

await upgradeModule(
  "jobs in flight under the release are answered by today's bot",
  hooks => {
    let redis;
    let deployment: Deployment;
    const deploy = async (shards = 1) => {
      const urls = { SOCKET_REDIS_URL: redis.url, DISCORD_REDIS_URL: redis.url };
      return (deployment = await startDeployment(jobApp, urls, { shards }));
    };
    hooks.beforeEach(async () => void (redis = await startRedis()));
    hooks.afterEach(async () => {
      await killProcesses();
      await Promise.all([deployment.discord.close(), redis.kill()]);
    });

    test.each('the old bot', { 'is killed': 'SIGKILL', 'is stopped': 'SIGTERM' }, async (assert, signal) => {
      const { discord, startBot, startWorker } = await deploy();
      const gates = tempFolder();
      const open = (gate: string) => writeFiles(gates, { [gate]: '' });
      const jobs: Record<string, Job> = {};
      const posted: Message[] = [];
      discord.on('message', message => message.author.id === discord.bot.id && posted.push(message));
      const startAll = (cases: Case[], status: string) =>
        Promise.all(cases.map(job => (jobs[job.tag] = startJob(discord, posted, job)).sees(status)));
      const allAnswered = (some: Job[]) => Promise.all(some.map(job => job.sees(job.answer)));

      const oldBot = await startBot(released);
      const worker = await startWorker(released, {
        GATES: gates,
        SOCKET_NAME: 'attic',
        SOCKET_CONCURRENCY: running.length,
      });
      if (signal === 'SIGKILL') {
        await startAll([...unposted, answered], 'before the upgrade');
        const holds = unposted.map(({ tag }) =>
          discord.holdNext(({ body }) => body?.content === jobs[tag].answer, { before: true }),
        );
        holds.push(discord.holdNext(({ body }) => body?.content === jobs[answered.tag].answer));
        open('early');
        await Promise.all(holds.map(hold => hold.arrived));
      }
      // The running jobs take every slot of the worker, so the rest wait in the queue.
      await startAll(running, 'before the upgrade');
      await startAll(waiting, 'in the queue');
      await startAll([lastInLine], 'in the queue');
      await oldBot.stop(signal);
      const amend = (tag: string, change: (owed) => void) =>
        redis.use(client => amendOwedAnswer(client, discord.token, jobs[tag].person.id, change));
      await amend('recorded-as-expired', owed => (owed.address.interaction.expiresAt -= TOKEN_LIFETIME_MS));
      if (signal === 'SIGKILL') await amend(answered.tag, owed => (owed.isAnswered = true));
      const answeredEarly = Object.values(jobs).filter(job => job.find(job.answer));
      assert.deepEqual(
        answeredEarly.map(job => job.tag),
        signal === 'SIGKILL' ? [answered.tag] : [],
        'the old bot still owes every other answer',
      );

      open('between');
      open('upgraded');
      const bot = await startBot(today);
      const statuses = await Promise.all(
        ['cancelled', 'uncancellable'].map(tag => jobs[tag].sees('after the upgrade')),
      );
      assert.deepEqual(
        statuses.map(status => buttonsOf(status).map(button => button.label)),
        [['Cancel'], []],
        'a status keeps its button, or its lack of one',
      );

      // These clicks carry the ids that the release wrote.
      const clickCancel = (person, { find }: Job) =>
        person.click(find('before the upgrade') ?? find('in the queue'), 'Cancel');
      await clickCancel(discord.member('omar'), jobs['slash-public']).reply('Only the person');
      for (const job of [jobs[lastInLine.tag], jobs.cancelled]) {
        clickCancel(job.person, job);
        await job.sees(job.answer);
      }
      await worker.waitFor(/aborted cancelled/);

      open('finish');
      await allAnswered(Object.values(jobs).filter(job => job.options?.gate !== 'late'));
      await Promise.all(['slash-private', 'text-private'].map(tag => jobs[tag].sees('The end.')));
      discord.clock.advance(TOKEN_LIFETIME_MS);
      open('late');
      await allAnswered(Object.values(jobs));

      // Once the records are gone and the bot has stopped, no second answer can come.
      await redis.use(client => eventually(async () => (await client.keys(OWED_IN_ANY_LAYOUT)).length === 0));
      assert.strictEqual((await bot.stop()).code, 0, bot.output);
      for (const job of Object.values(jobs)) assertAnsweredOnce(assert, job);
      assert.deepEqual(
        discord.requestsTo(request => request.status === 413).map(request => request.route),
        [],
        "a file over the user's limit is not even sent",
      );
      const starts = (tag: string) => worker.output.split(`started ${tag} `).length - 1;
      assert.deepEqual(
        Object.keys(jobs).filter(tag => starts(tag) !== (tag === lastInLine.tag ? 0 : 1)),
        [],
        'each job ran once, but for the one that was cancelled in the queue',
      );
    });

    test("old and new bots side by side leave each other's answers alone, and a new bot answers for both", async assert => {
      const { discord, startBot, startWorker } = await deploy(2);
      const gates = tempFolder();
      const posted: Message[] = [];
      discord.on('message', message => message.author.id === discord.bot.id && posted.push(message));
      const guilds = [0, 1].map(shard => discord.addGuild(`shard ${shard}`, { shard }));
      const ports = [await freePort(), await freePort()];
      const startShard = (version, shard: number) =>
        startBot(version, { DISCORD_SHARDS: shard, DISCORD_SHARD_COUNT: 2, SOCKET_PORT: ports[shard] });
      const owedIn = (layout: number) =>
        redis.use(async client => (await client.keys(`stonyx:discord:${layout}:owed:*`)).length);

      const [oldBot, newBot] = [await startShard(released, 0), await startShard(today, 1)];
      const workers = await Promise.all(
        [released, today].map((version, shard) =>
          startWorker(version, { GATES: gates, SOCKET_NAME: 'attic', SOCKET_CONCURRENCY: 4 }, ports[shard]),
        ),
      );
      const jobs = [
        startJob(discord, posted, { tag: 'old-early', options: { gate: 'early' } }, guilds[0]),
        startJob(discord, posted, { tag: 'old-late', options: { result: 'long' } }, guilds[0]),
        startJob(discord, posted, { tag: 'new-late', options: { result: 'long' } }, guilds[1]),
      ];
      await Promise.all(jobs.map(job => job.sees('before the upgrade')));
      assert.deepEqual([await owedIn(1), await owedIn(2)], [2, 1]);

      // The old bot outlives the lease of the new one, and still answers its own job.
      await newBot.stop('SIGKILL');
      await redis.use(client =>
        eventually(async () => (await client.keys('stonyx:discord:2:bot:*')).length === 0),
      );
      const successor = await startShard(today, 1);
      await successor.waitFor(/Taking over/);
      writeFiles(gates, { early: '' });
      await jobs[0].sees(jobs[0].answer);
      await eventually(async () => (await owedIn(1)) === 1);
      assert.deepEqual([oldBot.output.includes('Taking over'), await owedIn(2)], [false, 1]);

      await oldBot.stop('SIGKILL');
      await successor.waitFor(/(Taking over[^]*){2}/);
      assert.deepEqual([await owedIn(1), await owedIn(2)], [0, 2]);
      // The old worker knows only the old bot's address.
      const last = await startShard(today, 0);
      writeFiles(gates, { finish: '' });
      await Promise.all(jobs.slice(1).map(job => job.sees('The end.')));

      await redis.use(client => eventually(async () => (await client.keys(OWED_IN_ANY_LAYOUT)).length === 0));
      await Promise.all([successor.stop(), last.stop()]);
      for (const job of jobs) assertAnsweredOnce(assert, job);
      const output = workers.map(worker => worker.output).join('');
      assert.deepEqual(
        jobs.map(({ tag }) => output.split(`started ${tag} `).length - 1),
        [1, 1, 1],
      );
    });
  },
  'redis-server',
);
