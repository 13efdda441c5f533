import { setting, type SettingsOf } from '@stonyx/internal';
import type { Client } from 'discord.js';
import { parseFunction } from '../core/config.ts';

function parseScript(input: unknown): readonly string[] | undefined {
  const words: unknown[] = [input].flat();
  return words.length > 0 && words.every(word => typeof word === 'string') ? words : undefined;
}

const script = setting.custom('a path, or a list of a path and its arguments', parseScript, {});

/** The settings that run, or stand in for, an existing bot's `index.js`. */
export const compatConfig = {
  entry: script,
  entryCwd: setting.string({}),
  deployScript: script,
  onClient: setting.custom('a function', parseFunction<(client: Client) => unknown>, {}),
  clientOptions: setting.object({ default: {} }),
  additionalDirs: setting.list({ default: [] }),
  ignore: setting.list({ default: [] }),
  routing: setting.choice(['auto', 'app', 'bot'], { env: 'DISCORD_ROUTING', default: 'auto' }),
};

export type CompatConfig = SettingsOf<typeof compatConfig>;
export type Routing = CompatConfig['routing'];
