import { setting, type SettingsOf } from '@stonyx/internal';
import type { Client } from 'discord.js';
import { parseFunction } from '../core/config.ts';

/** The settings that run, or stand in for, an existing bot's `index.js`. */
export const compatConfig = {
  entry: setting.string({}),
  entryCwd: setting.string({}),
  deployScript: setting.list({ default: [] }),
  onClient: setting.custom('a function', parseFunction<(client: Client) => unknown>, {}),
  clientOptions: setting.object({ default: {} }),
  additionalDirs: setting.list({ default: [] }),
  ignore: setting.list({ default: [] }),
  routing: setting.choice(['auto', 'app', 'bot'], { env: 'DISCORD_ROUTING', default: 'auto' }),
};

export type CompatConfig = SettingsOf<typeof compatConfig>;
export type Routing = CompatConfig['routing'];
