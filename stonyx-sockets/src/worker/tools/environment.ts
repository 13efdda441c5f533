import { isConcealed } from '@stonyx/internal';

/** These are left out by name, because a worker never reads the bot's settings even if it shares its .env. */
const SECRET_VARIABLE =
  /^(SOCKET_(AUTH_KEY|PREVIOUS_AUTH_KEYS|TOKEN|REDIS_URL)|DISCORD_(TOKEN|REDIS_URL)|STONYX_OVERRIDES)$/i;

/** Returns the environment for a program: the worker's without its secrets, and then `added`. */
export function programEnvironment(added: NodeJS.ProcessEnv = {}): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name, value]) => !SECRET_VARIABLE.test(name) && !isConcealed(value),
  );
  // Windows ignores the case of a name, so "PATH" must replace "Path" there.
  const keyOf = (name: string): string => (process.platform === 'win32' ? name.toUpperCase() : name);
  return Object.fromEntries(
    [...inherited, ...Object.entries(added)].map(([name, value]) => [keyOf(name), value]),
  );
}
