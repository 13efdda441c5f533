import { camelCase, didYouMean, messageOf, printable } from '@stonyx/internal';
import { isLoopback } from '../../config/loopback.ts';
import { partsFromHost, type Parts } from '../../config/parts.ts';
import { settingsTable, type SocketSettings } from '../../config/socket-settings.ts';
import { SocketError } from '../../errors.ts';
import { loadSources } from '../../handlers/sources.ts';
import { AUTH } from '../../protocol/login.ts';
import { findPythonHandlers } from '../../python/discover.ts';
import { acceptsDefaultKey } from '../../server/listener.ts';
import { checkGrant, withToken } from '../list.ts';
import { withTokenStore } from '../store.ts';
import { createToken } from '../token.ts';
import { advise, readNameAndFlags, warnOfUnmovedTokens } from './output.ts';

interface AppHandlers {
  all: string[];
  onServer: string[];
}

/**
 * Sends all else that this process prints to stderr: its errors, and whatever the app's files print while they
 * load. Returns the one way that is left to write to stdout.
 */
function reserveStdout(): typeof process.stdout.write {
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  return write;
}

async function findHandlers(parts: Parts): Promise<AppHandlers> {
  const sources = (await loadSources(parts)).filter(({ name }) => name !== AUTH);
  const inPython = findPythonHandlers(parts.settings.handlerDir, advise);
  return {
    all: [...sources, ...inPython].map(({ name }) => name).sort(),
    onServer: sources.filter(({ instance }) => typeof instance.server === 'function').map(({ name }) => name),
  };
}

/** The handlers that only run on workers. One that is written later is not granted, so nothing widens unnoticed. */
async function defaultHandlers(parts: Parts): Promise<string[]> {
  const { all, onServer } = await findHandlers(parts);
  const handlers = all.filter(name => !onServer.includes(name));
  if (handlers.length > 0) return handlers;
  throw new SocketError('INVALID_ARGUMENT', {
    problem: `${parts.settings.handlerDir} has no handler that runs only on workers, so there is nothing to grant by default.`,
    fix: 'Name the handlers with --handlers.',
  });
}

async function chosenHandlers(flags: string[], parts: Parts): Promise<string[]> {
  const names = flags.flatMap(flag => flag.split(',').map(name => name.trim())).filter(Boolean);
  if (names.length === 0 || names.includes('*')) {
    throw new SocketError('INVALID_ARGUMENT', {
      problem: '--handlers takes the names of handlers, such as --handlers ask,gif.',
      fix: 'Leave it out to grant every handler that runs only on workers.',
    });
  }
  const app = await findHandlers(parts).catch((error: unknown) => {
    advise(
      `Warning: the names were not checked, because the app's handlers did not load. ${messageOf(error)}`,
    );
  });
  if (!app) return [...new Set(names)];

  // A handler may be given by the name of its file.
  const handlers = [
    ...new Set(names.map(name => (app.all.includes(camelCase(name)) ? camelCase(name) : name))),
  ];
  for (const name of handlers) {
    if (app.onServer.includes(name)) advise(`The worker may also call the server() method of "${name}".`);
    if (app.all.includes(name) || name === AUTH) continue;
    const fix = didYouMean(name, app.all) ?? 'The worker needs a file of its own for it.';
    advise(`Warning: the app has no handler "${printable(name)}". ${fix}`);
  }
  return handlers;
}

function readLabels(flags: string[] = []): Record<string, string> {
  const labels = settingsTable.labels.parse(flags.join(','));
  if (labels) return labels;
  throw new SocketError('INVALID_ARGUMENT', {
    problem: '--labels is not valid.',
    fix: `Give it ${settingsTable.labels.expected}.`,
  });
}

function warnIfOutOfReach(settings: SocketSettings): void {
  if (!settings.acceptTokens) advise('Warning: the server refuses tokens while SOCKET_ACCEPT_TOKENS is off.');
  if (acceptsDefaultKey(settings) && !isLoopback(settings.host ?? '')) {
    advise(
      'Warning: the auth key is the default one, so the server listens only on its own machine. Set SOCKET_AUTH_KEY.',
    );
  }
}

/** `stonyx worker:add`. The token is printed only once it is safely in the list. */
export async function addWorker(args: string[]): Promise<void> {
  const print = reserveStdout();
  const list = { type: 'string', multiple: true } as const;
  const { name, flags } = readNameAndFlags('worker:add', args, { handlers: list, labels: list });
  const labels = readLabels(flags.labels);
  checkGrant({ name, labels, handlers: [] });
  const token = createToken();

  const parts = await partsFromHost();
  const handlers = await (flags.handlers ? chosenHandlers(flags.handlers, parts) : defaultHandlers(parts));
  await warnOfUnmovedTokens(parts.settings);
  await withTokenStore(parts.settings, store =>
    store.update(tokens => withToken(tokens, { name, handlers, labels }, token, Date.now())),
  );
  warnIfOutOfReach(parts.settings);
  advise(`Added ${name}, which may run: ${handlers.join(', ')}.`);
  advise("Put this line in the worker's .env, with SOCKET_ADDRESS. It is secret, and is not shown again.");
  // A handler's file may have left a timer or a connection open.
  print(`SOCKET_TOKEN=${token}\n`, () => process.exit());
}
