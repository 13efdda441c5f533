// Reads the flags that `worker:add` and `worker:grant` share.
import { camelCase, didYouMean, messageOf, printable } from '@stonyx/internal';
import type { Parts } from '../../config/parts.ts';
import { settingsTable } from '../../config/socket-settings.ts';
import { SocketError } from '../../errors.ts';
import { loadSources } from '../../handlers/sources.ts';
import { AUTH } from '../../protocol/login.ts';
import { findPythonHandlers } from '../../python/discover.ts';
import { advise } from './output.ts';

const list = { type: 'string', multiple: true } as const;
export const GRANT_FLAGS = { handlers: list, labels: list, force: { type: 'boolean' } } as const;

interface AppHandlers {
  all: string[];
  onServer: string[];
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
export async function defaultHandlers(parts: Parts): Promise<string[]> {
  const { all, onServer } = await findHandlers(parts);
  const handlers = all.filter(name => !onServer.includes(name));
  if (handlers.length > 0) return handlers;
  throw new SocketError('INVALID_ARGUMENT', {
    problem: `${parts.settings.handlerDir} has no handler that runs only on workers, so there is nothing to grant by default.`,
    fix: 'Name the handlers with --handlers.',
  });
}

/** A name that is close to a handler's is refused as a typo, unless `isMeant` vouches for it. */
export async function chosenHandlers(
  flags: string[],
  parts: Parts,
  isMeant: (name: string) => boolean,
): Promise<string[]> {
  const names = flags.flatMap(flag => flag.split(',').map(name => name.trim())).filter(Boolean);
  if (names.length === 0 || names.includes('*')) {
    throw new SocketError('INVALID_ARGUMENT', {
      problem: '--handlers takes the names of handlers, such as --handlers ask,gif.',
      fix: 'Without it, worker:add grants every handler that runs only on workers.',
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
    const suggestion = isMeant(name) ? undefined : didYouMean(name, app.all);
    if (suggestion) {
      throw new SocketError('INVALID_ARGUMENT', {
        problem: `The app has no handler "${printable(name)}".`,
        fix: `${suggestion} If the worker has a file of its own for it, add --force.`,
      });
    }
    advise(
      `Warning: the app has no handler "${printable(name)}". The worker needs a file of its own for it.`,
    );
  }
  return handlers;
}

export function readLabels(flags: string[] = []): Record<string, string> {
  const labels = settingsTable.labels.parse(flags.join(','));
  if (labels) return labels;
  throw new SocketError('INVALID_ARGUMENT', {
    problem: '--labels is not valid.',
    fix: `Give it ${settingsTable.labels.expected}.`,
  });
}
