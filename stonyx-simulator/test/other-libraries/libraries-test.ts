import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import QUnit from 'qunit';
import { Simulator } from '@stonyx/simulator';
import { startApp } from '@stonyx/simulator/testing';
import { startProcess } from '../../../test/support/processes.ts';
import { PATIENT, TOKEN, botFolder } from './support/bots.ts';

const { module, test } = QUnit;
const PYTHON = '/usr/bin/python3';

const NODE_BOTS = {
  Eris: `
    const bot = new (require('eris').Client)('Bot ' + process.env.TOKEN, { intents: ['guilds', 'guildMessages', 'messageContent'] });
    bot.on('error', console.error);
    bot.on('ready', async () => {
      await bot.bulkEditCommands([{ name: 'ping', description: 'Ping', type: 1 }]);
      console.log('registered');
    });
    bot.on('interactionCreate', interaction => interaction.createMessage('Pong'));
    bot.on('messageCreate', message => {
      if (message.content === '!ping') message.channel.createMessage({ content: 'Pong', messageReference: { messageID: message.id } });
    });
    bot.connect();`,
  Oceanic: `
    const gateway = { intents: ['GUILDS', 'GUILD_MESSAGES', 'MESSAGE_CONTENT'], compress: 'zlib-stream', compressLibrary: 'native' };
    const bot = new (require('oceanic.js').Client)({ auth: 'Bot ' + process.env.TOKEN, gateway });
    bot.on('error', console.error);
    bot.on('ready', async () => {
      await bot.application.bulkEditGlobalCommands([{ name: 'ping', description: 'Ping', type: 1 }]);
      console.log('registered');
    });
    bot.on('interactionCreate', interaction => interaction.createMessage({ content: 'Pong' }));
    bot.on('messageCreate', message => {
      if (message.content === '!ping') message.channel.createMessage({ content: 'Pong', messageReference: { messageID: message.id } });
    });
    bot.connect();`,
  Seyfert: `
    const { Client, Command, Declare, config } = require('seyfert');
    const intents = ['Guilds', 'GuildMessages', 'MessageContent'];
    const bot = new Client({
      getRC: () => config.bot({ token: process.env.TOKEN, intents, locations: { base: '.' } }),
      commands: { prefix: () => ['!'] },
      gateway: { compress: true },
    });
    const Ping = Declare({ name: 'ping', description: 'Ping' })(class extends Command {
      run(ctx) { return ctx.write({ content: 'Pong' }); }
    });
    bot.start().then(async () => {
      await bot.commands.set([Ping]);
      await bot.uploadCommands();
      console.log('registered');
    });`,
};

const PYTHON_BOT = `
import os, sys, discord, yarl
from discord.ext import commands

def loopback_only(event, args):
    host = args[0] if event == 'socket.getaddrinfo' else args[1][0] if event == 'socket.connect' else '127.0.0.1'
    if host != '127.0.0.1':
        raise RuntimeError(f'Not loopback: {host}')
sys.addaudithook(loopback_only)

api = os.environ['DISCORD_API_URL']
discord.http.Route.BASE = api + '/v10'
discord.gateway.DiscordWebSocket.DEFAULT_GATEWAY = yarl.URL(api).with_scheme('ws').with_path('/')
bot = commands.Bot('!', intents=discord.Intents.all())

@bot.hybrid_command(description='Ping')
async def ping(ctx):
    await ctx.reply('Pong')

@bot.event
async def on_ready():
    await bot.tree.sync()
    print('registered', flush=True)

bot.run(os.environ['DISCORD_TOKEN'])
`;

async function assertPongs(assert: Assert, discord: Simulator) {
  const mina = discord.member('mina');
  assert.equal((await mina.run('/ping')).content, 'Pong');
  assert.equal((await mina.say('!ping')).content, 'Pong');
  assert.deepEqual(discord.unsupported, []);
}

module('other libraries log in, register a command and reply', () => {
  for (const [name, source] of Object.entries(NODE_BOTS)) {
    test(name, async assert => {
      const cwd = botFolder({ 'index.js': source });
      const app = await startApp({
        cwd,
        command: 'node index.js',
        env: { TOKEN },
        simulator: PATIENT,
        quietTime: 100,
      });
      try {
        await app.waitForOutput(/registered/);
        await assertPongs(assert, app.discord);
        assert.false(/Error|ESCAPED/.test(app.output), app.output);
      } finally {
        await app.stop();
      }
    });
  }

  const hasLibrary =
    spawnSync(PYTHON, ['-c', 'import importlib.util as u; assert u.find_spec("discord")']).status === 0;
  if (!hasLibrary && process.env.REQUIRE_TOOLS)
    throw new Error(`discord.py is required, and ${PYTHON} lacks it.`);
  (hasLibrary ? test : QUnit.skip)('discord.py (it needs python3-discord)', async assert => {
    const discord = await Simulator.start(PATIENT);
    const bot = startProcess(PYTHON, [join(botFolder({ 'bot.py': PYTHON_BOT }), 'bot.py')], {
      env: discord.env,
    });
    try {
      await bot.waitFor(/registered|Traceback/);
      await assertPongs(assert, discord);
      assert.false(bot.output.includes('Traceback'), bot.output);
    } finally {
      await bot.stop('SIGKILL');
      await discord.close();
    }
  });
});
