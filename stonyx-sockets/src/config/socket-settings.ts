import { checkSettings, isRecord, setting, type SettingsOf } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { jobSettings } from '../jobs/job-settings.ts';
import {
  isLabels,
  isName,
  labelsAsText,
  MAX_LABELS,
  MAX_NAME_LENGTH,
  MIN_MESSAGE_LIMIT,
} from '../protocol/login.ts';
import { tidyToken } from '../tokens/token.ts';

export const DEFAULT_AUTH_KEY = 'AUTH_KEY';

const MIB = 1024 * 1024;
const webSocketUrl = setting.url(['ws', 'wss'], {});
const list = setting.list({});

/** A single address is returned as a string and not as a list, because apps read it from the config. */
function parseAddress(input: unknown): string | readonly string[] | undefined {
  const addresses = list.parse(input);
  if (!addresses?.length || !addresses.every(text => webSocketUrl.parse(text) && !text.includes('#')))
    return undefined;
  return addresses.length === 1 ? addresses[0] : addresses;
}

function parseLabels(input: unknown): Record<string, string> | undefined {
  const pairs = isRecord(input)
    ? Object.entries(input)
    : list.parse(input)?.map(pair => pair.split(/\s*=\s*(.*)/s));
  if (!pairs) return undefined;
  const labels = labelsAsText(pairs);
  return isLabels(labels) ? labels : undefined;
}

function parseOrigins(input: unknown): readonly string[] | undefined {
  const origins = list.parse(input);
  if (!origins?.every(text => URL.canParse(text) && new URL(text).host !== '')) return undefined;
  return origins.map(text => new URL(text)).map(({ protocol, host }) => `${protocol}//${host}`);
}

export const settingsTable = {
  role: setting.choice(['server', 'client', 'none'], { env: 'SOCKET_ROLE' }),
  handlerDir: setting.string({ env: 'SOCKET_HANDLER_DIR', default: './socket-handlers' }),
  writeTypes: setting.boolean({ env: 'SOCKET_WRITE_TYPES', default: false }),
  authKey: setting.string({ env: 'SOCKET_AUTH_KEY', default: DEFAULT_AUTH_KEY as string, secret: true }),
  encryption: setting.boolean({ env: 'SOCKET_ENCRYPTION', default: true }),
  protocol: setting.choice(['auto', '1', '2'], { env: 'SOCKET_PROTOCOL', default: 'auto' }),
  heartBeatInterval: setting.milliseconds({ env: 'SOCKET_HEARTBEAT_INTERVAL', default: 30_000 }),
  loginTimeout: setting.milliseconds({ env: 'SOCKET_LOGIN_TIMEOUT', default: 10_000 }),
  requestTimeout: setting.milliseconds({ env: 'SOCKET_REQUEST_TIMEOUT', default: 30_000 }),
  maxMessageBytes: setting.integer({
    env: 'SOCKET_MAX_MESSAGE_BYTES',
    default: 32 * MIB,
    min: MIN_MESSAGE_LIMIT,
    max: 256 * MIB,
  }),
  maxBufferedBytes: setting.integer({ env: 'SOCKET_MAX_BUFFERED_BYTES', default: 64 * MIB, min: 65_536 }),
  maxRequestsInFlight: setting.integer({ env: 'SOCKET_MAX_REQUESTS_IN_FLIGHT', default: 4096, min: 1 }),
  log: setting.boolean({ env: 'SOCKET_LOG', default: false }),
  logColor: setting.string({ default: 'white' }),
  logMethod: setting.string({ default: 'socket' }),

  port: setting.integer({ env: 'SOCKET_PORT', default: 2667, max: 65_535 }),
  host: setting.string({ env: 'SOCKET_HOST' }),
  previousAuthKeys: setting.list({ env: 'SOCKET_PREVIOUS_AUTH_KEYS', default: [], secret: true }),
  acceptSharedKey: setting.boolean({ env: 'SOCKET_ACCEPT_SHARED_KEY', default: true }),
  acceptTokens: setting.boolean({ env: 'SOCKET_ACCEPT_TOKENS', default: true }),
  tokenDir: setting.string({ env: 'SOCKET_TOKEN_DIR', default: './data/workers' }),
  tlsCert: setting.string({ env: 'SOCKET_TLS_CERT' }),
  tlsKey: setting.string({ env: 'SOCKET_TLS_KEY' }),
  allowedOrigins: setting.custom('a list of origins such as https://example.com', parseOrigins, {
    env: 'SOCKET_ALLOWED_ORIGINS',
    default: [],
  }),
  trustProxy: setting.boolean({ env: 'SOCKET_TRUST_PROXY', default: false }),
  maxPendingLogins: setting.integer({ env: 'SOCKET_MAX_PENDING_LOGINS', default: 1024, min: 1 }),
  maxLoginFailures: setting.integer({ env: 'SOCKET_MAX_LOGIN_FAILURES', default: 20, min: 1, max: Infinity }),

  address: setting.custom('a URL that starts with ws:// or wss://, or a list of them', parseAddress, {
    env: 'SOCKET_ADDRESS',
  }),
  token: setting.custom(
    'the token that "stonyx worker:add" printed',
    input => (typeof input === 'string' ? tidyToken(input) : undefined),
    { env: 'SOCKET_TOKEN', secret: true },
  ),
  tlsCa: setting.string({ env: 'SOCKET_TLS_CA' }),
  authData: setting.object({ default: {}, secret: true }),
  name: setting.custom(
    `one line of at most ${MAX_NAME_LENGTH} characters`,
    input => (isName(input) ? input : undefined),
    { env: 'SOCKET_NAME' },
  ),
  labels: setting.custom(`at most ${MAX_LABELS} short pairs, such as gpu=true,region=eu`, parseLabels, {
    env: 'SOCKET_LABELS',
    default: {},
  }),
  concurrency: setting.integer({ env: 'SOCKET_CONCURRENCY', default: 4, min: 1 }),
  python: setting.string({ env: 'SOCKET_PYTHON' }),
  reconnectBaseDelay: setting.milliseconds({ env: 'SOCKET_RECONNECT_BASE_DELAY', default: 1000 }),
  reconnectMaxDelay: setting.milliseconds({ env: 'SOCKET_RECONNECT_MAX_DELAY', default: 60_000 }),
  maxReconnectAttempts: setting.integer({
    env: 'SOCKET_MAX_RECONNECT_ATTEMPTS',
    default: Infinity,
    max: Infinity,
  }),

  ...jobSettings,
};

export type SocketSettings = SettingsOf<typeof settingsTable>;

/** Checks the `sockets` section of a config, and fills in the defaults. */
export function readSettings(section: unknown): SocketSettings {
  const settings = checkSettings('sockets', settingsTable, section);
  if (settings.protocol === '2' && !settings.encryption) {
    throw new SocketError('SETTINGS_CONFLICT', {
      problem:
        'sockets.protocol (SOCKET_PROTOCOL) is 2, which is always encrypted, but sockets.encryption is off.',
      fix: 'Turn SOCKET_ENCRYPTION on, or set SOCKET_PROTOCOL to auto.',
    });
  }
  if (Boolean(settings.tlsCert) !== Boolean(settings.tlsKey)) {
    throw new SocketError('SETTINGS_CONFLICT', {
      problem: 'Only one of sockets.tlsCert (SOCKET_TLS_CERT) and sockets.tlsKey (SOCKET_TLS_KEY) is set.',
      fix: 'Set both to serve wss://, or neither.',
    });
  }
  if (!settings.acceptSharedKey && !settings.acceptTokens) {
    throw new SocketError('SETTINGS_CONFLICT', {
      problem: 'SOCKET_ACCEPT_SHARED_KEY and SOCKET_ACCEPT_TOKENS are both off, so no worker could log in.',
      fix: 'Turn one of them on.',
    });
  }
  if (settings.token) settings.role ??= 'client';
  return settings;
}

export function addressesOf({
  address,
  port,
  tlsCert,
}: Pick<SocketSettings, 'address' | 'port' | 'tlsCert'>): string[] {
  return [address ?? `${tlsCert ? 'wss' : 'ws'}://localhost:${port}`].flat();
}

/** Whether the app has left it to the client when, and how often, to reconnect. */
export function hasDefaultBackoff(settings: SocketSettings): boolean {
  const names = ['reconnectBaseDelay', 'reconnectMaxDelay', 'maxReconnectAttempts'] as const;
  return names.every(name => settings[name] === settingsTable[name].default);
}

/** The keys that a server accepts, the current one first. */
export function acceptedKeys({ authKey, previousAuthKeys }: SocketSettings): string[] {
  return [authKey, ...previousAuthKeys];
}
