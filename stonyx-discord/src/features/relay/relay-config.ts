import { setting } from '@stonyx/internal';

export const relayConfig = {
  storeJobs: setting.boolean({ env: 'DISCORD_STORE_JOBS', default: true }),
  relayDir: setting.string({ env: 'DISCORD_RELAY_DIR', default: './data/relay' }),
  workersCommand: setting.boolean({ env: 'DISCORD_WORKERS_COMMAND', default: false }),
};
