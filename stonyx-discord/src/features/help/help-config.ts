import { setting } from '@stonyx/internal';

export const helpConfig = {
  help: setting.boolean({ env: 'DISCORD_HELP', default: false }),
};
