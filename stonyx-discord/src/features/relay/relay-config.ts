import { setting } from '@stonyx/internal';

export const relaySettings = {
  workersCommand: setting.boolean({ env: 'DISCORD_WORKERS_COMMAND', default: false }),
  redisUrl: setting.url(['redis', 'rediss'], { env: 'DISCORD_REDIS_URL', secret: true }),
  redisPrefix: setting.string({ env: 'DISCORD_REDIS_PREFIX', default: 'stonyx' }),
};
