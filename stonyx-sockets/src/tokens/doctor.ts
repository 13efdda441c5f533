import { stat } from 'node:fs/promises';
import { showPath, type Finding } from '@stonyx/internal';
import { DEFAULT_AUTH_KEY, type SocketSettings } from '../config/socket-settings.ts';
import { goneList } from './list.ts';
import { findOtherList } from './other-list.ts';
import { isListGone, withTokenStore, type TokenStore } from './store.ts';
import { readToken } from './token.ts';

const OPEN_TO_OTHERS = 0o077;

/** The checks for a worker that has a token. It throws if the token is not well formed. */
export function* checkOwnToken(token: string, settings: SocketSettings): Iterable<Finding> {
  readToken(token);
  yield { status: 'ok', text: 'SOCKET_TOKEN is a well-formed worker token.' };
  if (settings.role === 'server') {
    const fix = "Move it to the worker's .env.";
    yield { status: 'warning', text: 'SOCKET_TOKEN is set, but this app is a server.', fix };
  } else if (settings.authKey !== DEFAULT_AUTH_KEY) {
    yield {
      status: 'warning',
      text: 'SOCKET_TOKEN makes this app a worker, which does not need SOCKET_AUTH_KEY.',
      fix: "On a worker, remove SOCKET_AUTH_KEY. On the server's machine, remove SOCKET_TOKEN.",
    };
  }
  if (settings.name !== undefined || Object.keys(settings.labels).length > 0)
    yield { status: 'info', text: 'The token fixes the name and labels, so those set here are ignored.' };
}

async function checkPrivacy({ secretPath }: TokenStore): Promise<Finding[]> {
  const shown = showPath(secretPath);
  const stats = await stat(secretPath).catch(() => undefined);
  if (!stats) {
    const text = `The list's spare key cannot be kept in ${shown}, so change the shared key only with SOCKET_PREVIOUS_AUTH_KEYS.`;
    return [{ status: 'info', text }];
  }
  const isOpen = process.platform !== 'win32' && (stats.mode & OPEN_TO_OTHERS) !== 0;
  const text = `Other users have access to ${shown}.`;
  return isOpen ? [{ status: 'warning', text, fix: `Run "chmod 600 ${shown}".` }] : [];
}

/** The checks of a server's list. It throws if the list cannot be read. */
export async function checkTokenList(settings: SocketSettings): Promise<Finding[]> {
  if (!settings.acceptTokens) return [{ status: 'info', text: 'The server refuses worker tokens.' }];
  const other = await findOtherList(settings);
  const findings: Finding[] = other ? [{ status: 'warning', text: other.warning }] : [];
  return withTokenStore(settings, async store => {
    const list = await store.read();
    const count = list?.tokens.length ?? 0;
    if (list) {
      const text = `The list of worker tokens in ${store.place} can be read, and has ${count}.`;
      findings.push({ status: 'ok', text }, ...(await checkPrivacy(store)));
    }
    if (await isListGone(store)) findings.push({ status: 'warning', text: goneList(store.place).message });
    if (count === 0 && !settings.acceptSharedKey) {
      const text = 'No worker can log in, because the shared key is refused and there are no tokens.';
      findings.push({ status: 'warning', text, fix: 'Run "stonyx worker:add <name>".' });
    }
    return findings;
  });
}
