// The root of this repository is itself an app: the one in example/.
export default {
  discord: {
    commandDir: './example/discord-commands',
    eventDir: './example/discord-events',
    settingsFile: './example/discord-settings.ts',
    settingsDir: process.env.DISCORD_SETTINGS_DIR || './.stonyx/settings',
    prefix: process.env.DISCORD_PREFIX || '!',
    help: true,
    suggestCommands: true,
    settingsCommand: true,
    workersCommand: true,
  },
  sockets: {
    handlerDir: './example/socket-handlers',
  },
};
