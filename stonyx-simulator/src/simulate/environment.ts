import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { TOKEN_PATTERN } from './tokens.ts';

/** What the preloads read from `STONYX_REDIRECT`, as JSON. */
export interface RedirectSettings {
  /** The simulator's port on 127.0.0.1. */
  port: number;
  /** These and their subdomains go to the simulator. */
  domains: string[];
  tokenPattern: string;
  /** The part of `NODE_OPTIONS` that loads the preloads. */
  preloads: string;
}

/** Some libraries insist on `wss:` and its usual port. This name exists nowhere, so only the redirect reaches it. */
export const GATEWAY_HOST = 'gateway.stonyx.invalid';
const DOMAINS = [
  'discord.com',
  'discord.gg',
  'discord.media',
  'discordapp.com',
  'discordapp.net',
  GATEWAY_HOST,
];
const PRELOADS = ['./redirect.cjs', './descendants.cjs']
  .map(file => `--require ${JSON.stringify(fileURLToPath(new URL(file, import.meta.url)))}`)
  .join(' ');

/** Clients that honour these need no working proxy to reach the simulator. The redirect catches the others. */
function proxyExceptions(env: NodeJS.ProcessEnv, port: number): NodeJS.ProcessEnv {
  const given = env.no_proxy || env.NO_PROXY;
  const hasProxy = Object.keys(env).some(name => /^(https?|all)_proxy$/i.test(name) && env[name]);
  if (!hasProxy || given === '*') return {};
  const hosts = [given ?? [], `127.0.0.1:${port}`, DOMAINS.flatMap(domain => [domain, `.${domain}`])];
  const list = hosts.flat().join(',');
  return { no_proxy: list, NO_PROXY: list };
}

/** Like npm, it finds the programs of the bot's own packages first. */
export function searchPath(cwd: string, env: NodeJS.ProcessEnv): string {
  return [join(cwd, 'node_modules', '.bin'), env.PATH ?? env.Path ?? []].flat().join(delimiter);
}

/** The value of `STONYX_REDIRECT`. It does nothing until the preloads are loaded. */
export function redirectSettings(apiUrl: string): string {
  const settings: RedirectSettings = {
    port: Number(new URL(apiUrl).port),
    domains: DOMAINS,
    tokenPattern: TOKEN_PATTERN.source,
    preloads: PRELOADS,
  };
  return JSON.stringify(settings);
}

export function redirectedEnvironment(
  cwd: string,
  env: NodeJS.ProcessEnv,
  apiUrl: string,
): NodeJS.ProcessEnv {
  const port = Number(new URL(apiUrl).port);
  return {
    ...env,
    ...proxyExceptions(env, port),
    PATH: searchPath(cwd, env),
    DISCORD_API_URL: apiUrl,
    NODE_OPTIONS: `${PRELOADS} ${env.NODE_OPTIONS ?? ''}`,
    STONYX_REDIRECT: redirectSettings(apiUrl),
  };
}
