import { setting } from '@stonyx/internal';

export const relayConfig = {
  workersCommand: setting.boolean({ env: 'DISCORD_WORKERS_COMMAND', default: false }),
};
