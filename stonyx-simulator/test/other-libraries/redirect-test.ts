import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import QUnit from 'qunit';
import { startApp, type TestApp } from '@stonyx/simulator/testing';
import { CONFIG, IDS, PATIENT, TOKEN, botFolder, deployScript } from './support/bots.ts';

const { module, test } = QUnit;

const WHO_AM_I = `
  const { token } = require('./config.json');
  const { parentPort } = require('node:worker_threads');
  fetch('https://discord.com/api/v10/users/@me', { headers: { authorization: 'Bot ' + token } })
    .then(response => response.json())
    .then(({ id }) => (parentPort ? parentPort.postMessage(id) : console.log(id)));`;

const BOT = `
  import { exec, execFile, execFileSync } from 'node:child_process';
  import { once } from 'node:events';
  import { readFileSync } from 'node:fs';
  import http from 'node:http';
  import https from 'node:https';
  import { json } from 'node:stream/consumers';
  import { promisify } from 'node:util';
  import { Worker } from 'node:worker_threads';
  import { Client, REST, WebhookClient } from 'discord.js';
  import { HttpsProxyAgent } from 'https-proxy-agent';
  import { ProxyAgent } from 'undici';
  import { WebSocket } from 'ws';
  import otherUndici from '../node_modules/undici/index.js';

  const config = JSON.parse(readFileSync('config.json', 'utf8'));
  const { HTTPS_PROXY: proxy, ELSEWHERE: elsewhere } = process.env;
  const me = 'https://discord.com/api/v10/users/@me';
  const headers = { authorization: 'Bot ' + config.token };
  const idIn = async response => (await json(response)).id;
  const get = async (library, ...args) => (await once(library.get(...args), 'response'))[0];
  const bare = { env: {}, encoding: 'utf8' };
  const client = new Client({ intents: ['Guilds', 'GuildMessages', 'MessageContent'] });

  const ways = {
    rest: async () => (await new REST().setToken(config.token).get('/users/@me')).id,
    fetch: async () => idIn((await fetch(me.replace('discord', 'CANARY.discordapp'), { headers })).body),
    undici: async () => idIn((await otherUndici.request(me, { headers })).body),
    https: async () => idIn(await get(https, me, { headers })),
    http: async () => idIn(await get(http, me.replace('https', 'http'), { headers })),
    proxyAgent: async () => (await new REST({ agent: new ProxyAgent(proxy) }).setToken(config.token).get('/users/@me')).id,
    httpsProxyAgent: async () => idIn(await get(https, me, { headers, agent: new HttpsProxyAgent(proxy) })),
    thread: async () => (await once(new Worker('./who-am-i.cjs'), 'message'))[0],
    bareThread: async () => (await once(new Worker('./who-am-i.cjs', { env: {}, execArgv: [] }), 'message'))[0],
    bareChild: async () => (await promisify(execFile)(process.execPath, ['who-am-i.cjs'], bare)).stdout.trim(),
    bareSyncChild: async () => execFileSync(process.execPath, ['who-am-i.cjs'], bare).trim(),
    lostOptions: async () => (await promisify(exec)('NODE_OPTIONS= node who-am-i.cjs')).stdout,
    forwardProxy: () => get(http, proxy, { path: me, headers }).then(() => 'sent'),
    restProxy: () => new REST({ api: elsewhere, retries: 0 }).setToken(config.token).get('/users/@me').then(() => 'sent'),
    elsewhere: async () => (await fetch(elsewhere + '/weather')).text(),
    avatar: async () => (await fetch(client.user.displayAvatarURL())).headers.get('content-type'),
    webhook: async () => {
      const webhook = new WebhookClient({ url: 'https://discord.com/api/webhooks/812345678901234567/' + 'w'.repeat(68) });
      const { id } = await webhook.send({ content: 'Hooked', username: 'Logger' });
      return (await webhook.editMessage(id, 'Hooked again')).content;
    },
    hardCoded: async () => {
      await client.rest.post('/applications/312345678901234567/guilds/212345678901234567/commands', { body: { name: 'late', description: 'Late' } });
      return (await (await client.channels.fetch('912345678901234567')).send('Adopted')).content;
    },
    deleted: async () => {
      const { id } = client.channels.cache.find(channel => channel.name === 'doomed');
      await once(client, 'channelDelete');
      return client.rest.get('/channels/' + id);
    },
    lateReader: async () => {
      const socket = new WebSocket('wss://gateway.discord.gg/?v=10', { autoPong: false });
      const seen = [];
      socket.on('ping', data => seen.push('ping') === 2 && socket.pong(data));
      await once(socket, 'message');
      socket.terminate();
      return seen.slice(0, 2).join(' ') + ' hello';
    },
    noToken: async () => String((await fetch(me)).status),
  };

  client.on('messageCreate', async message => {
    if (message.author.bot) return;
    const answer = ways[message.content]().catch(error => error.message);
    if (message.content === 'deleted') console.log('waiting for the delete');
    await message.reply(await answer);
  });
  client.on('interactionCreate', async interaction => {
    if (interaction.commandName === 'slow') {
      await interaction.deferReply();
      await new Promise(resolve => setTimeout(resolve, 1000));
      await interaction.editReply('Half');
      return interaction.editReply('Whole');
    }
    await client.guilds.cache.get(config.guildId).channels.cache.get(config.channels.log).send('Asked');
    await interaction.reply(interaction.user.id === config.ownerId ? 'Yes' : 'No');
  });
  process.on('SIGTERM', () => setTimeout(() => process.stdout.write('Closed the database\\n', () => process.exit()), 1500));
  console.log('Logging in with', config.token);
  await client.login(config.token);`;

module('an unchanged discord.js bot with its own packages, token and ids', hooks => {
  let app: TestApp;
  /** Stands in for a proxy and for any other host, and keeps all that reaches it. */
  const outside = createServer((_, response) => response.end('Sunny'));
  let leaked = '';
  outside.on('connection', socket => socket.on('data', bytes => (leaked += String(bytes))));
  const ask = async (way: string) => (await app.member('mina').say(way).reply()).content;

  hooks.before(async () => {
    await once(outside.listen(0, '127.0.0.1'), 'listening');
    const address = `http://127.0.0.1:${(outside.address() as AddressInfo).port}`;
    const files = {
      ...CONFIG,
      'deploy.js': deployScript('owner', 'slow'),
      'index.mjs': BOT,
      'who-am-i.cjs': WHO_AM_I,
    };
    app = await startApp({
      cwd: botFolder(files, ['discord.js', '@discordjs/rest', 'undici']),
      command: 'node deploy.js && node index.mjs',
      env: { HTTPS_PROXY: address, ELSEWHERE: address },
      simulator: PATIENT,
    });
  });
  hooks.after(async () => {
    await app?.stop();
    outside.close().closeAllConnections();
  });

  test('its ids are the simulator’s, and developer is its owner', async assert => {
    const { discord } = app;
    assert.deepEqual([discord.applicationId, discord.guild.id], [IDS.application, IDS.guild]);
    assert.equal((await app.member('developer').run('/owner')).content, 'Yes');
    assert.equal((await app.member('mina').run('/owner')).content, 'No');
    assert.equal(discord.guild.channels.find(({ name }) => name === 'log')?.messages.length, 2);
  });

  test('a command is finished when it has stopped thinking and has gone quiet', async assert => {
    const hold = app.discord.holdNext(request => JSON.stringify(request.body ?? '').includes('Half'));
    const reply = app
      .member('mina')
      .run('/slow')
      .then(({ content }) => content);
    await hold.arrived;
    await new Promise(resolve => setTimeout(resolve, 1000));
    hold.release();
    assert.equal(await reply, 'Whole');
  });

  test.each(
    'every client reaches the simulator',
    Object.fromEntries(
      'rest fetch undici https http proxyAgent httpsProxyAgent thread bareThread bareChild bareSyncChild'
        .split(' ')
        .map(way => [way, way]),
    ),
    async (assert, way) => assert.equal(await ask(way), IDS.application),
  );

  test('a request that would carry the token elsewhere is stopped, and others go through', async assert => {
    assert.true((await ask('forwardProxy')).includes('stopped on its way to a proxy'));
    assert.true((await ask('restProxy')).includes('would send a bot token'));
    assert.equal(await ask('elsewhere'), 'Sunny');
    assert.true((await ask('lostOptions')).includes('would drop NODE_OPTIONS'));
    assert.equal(await ask('noToken'), '401');
  });

  test('pictures, webhooks and ids that are only in the code work', async assert => {
    assert.equal(await ask('avatar'), 'image/png');
    assert.equal(await ask('webhook'), 'Hooked again');
    assert.equal(await ask('hardCoded'), 'Adopted');
    assert.true(app.discord.commands.list(IDS.guild).some(({ name }) => name === 'late'));
  });

  test('the gateway says hello only once the client has shown that it reads frames', async assert => {
    assert.equal(await ask('lateReader'), 'ping ping hello');
  });

  test('a deleted channel is not adopted again', async assert => {
    const channel = app.discord.guild.addChannel('doomed');
    const answer = ask('deleted');
    await app.waitForOutput(/waiting for the delete/);
    channel.delete();
    assert.equal(await answer, 'Unknown Channel');
  });

  test('it has no workers, and can be restarted', async assert => {
    await assert.rejects(app.startWorker(), /Only a Stonyx app has workers/);
    await app.restartBot();
    assert.true(
      app.output.includes('Closed the database'),
      'The bot is waited for after its shell has ended.',
    );
    assert.equal(app.discord.gateway.identifies.length, 2);
    assert.equal(await ask('elsewhere'), 'Sunny');
  });

  test('the token was never printed, recorded or sent out', async assert => {
    assert.true(app.output.includes('Logging in with [secret]'));
    assert.false([app.output, JSON.stringify(app.discord.requests), leaked].join().includes(TOKEN));
    assert.false(/discord/i.test(leaked), leaked);
    assert.false(JSON.stringify(app.discord.requests).includes('wwww'), 'Nor was the webhook’s.');
    assert.false(app.output.includes('ESCAPED'));
  });
});
