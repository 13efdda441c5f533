// One contender's bot. Each is imported inside `start`, so that its boot time includes loading it.
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { servePeer } from '../support/serve-peer.js';

const { DISCORD_API_URL: api, DISCORD_TOKEN: token } = process.env;
const intents = ['Guilds', 'GuildMessages', 'DirectMessages', 'MessageContent'];
let messagesWithMember = 0;

globalThis.onMessage = message => {
  if (message.member) messagesWithMember++;
};

const contenders = {
  async bare() {
    const { Client } = await import('discord.js');
    const files = readdirSync('commands').map(file => import(pathToFileURL(resolve('commands', file)).href));
    const commands = new Map(
      (await Promise.all(files)).map(({ default: command }) => [command.data.name, command]),
    );
    const client = new Client({ intents, rest: { api } }).on('messageCreate', globalThis.onMessage);
    client.on('interactionCreate', interaction => {
      if (interaction.isChatInputCommand()) void commands.get(interaction.commandName).execute(interaction);
    });
    await Promise.all([once(client, 'clientReady'), client.login(token)]);
    await client.application.commands.set([...commands.values()].map(command => command.data));
  },

  async sapphire() {
    const { ApplicationCommandRegistries, Events, RegisterBehavior, SapphireClient } =
      await import('@sapphire/framework');
    // One bulk write is its fastest way to register.
    ApplicationCommandRegistries.setDefaultBehaviorWhenNotIdentical(RegisterBehavior.BulkOverwrite);
    const client = new SapphireClient({ intents, rest: { api }, baseUserDirectory: process.cwd() });
    client.on('messageCreate', globalThis.onMessage);
    await Promise.all([once(client, Events.ApplicationCommandRegistriesRegistered), client.login(token)]);
  },

  async stonyx() {
    const { DiscordBot } = await import('@stonyx/discord');
    await new DiscordBot().init();
  },
};

servePeer({
  async start(name) {
    const startedAt = performance.now();
    await contenders[name]();
    return performance.now() - startedAt;
  },
  cpuMicroseconds() {
    const { user, system } = process.cpuUsage();
    return user + system;
  },
  heapBytes() {
    globalThis.gc();
    globalThis.gc();
    return process.memoryUsage().heapUsed;
  },
  messagesWithMember: () => messagesWithMember,
});
