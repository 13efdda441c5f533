import { hostname } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { codeOf, messageOf, printable } from '@stonyx/internal';
import { partsFromHost } from '../../config/parts.ts';
import type { TokenRecord } from '../list.ts';
import { parseReport, type Report, type ReportedWorker } from '../report.ts';
import { withCheckedStore, type TokenStore } from '../store.ts';
import { advise } from './output.ts';

const ANSWER_WAIT_MS = 3000;
/** A server whose process is known to exist may only be busy, so it gets longer. */
const BUSY_SERVER_WAIT_MS = 15_000;
const POLL_MS = 100;

/** `unasked` means that the question could not be written, which says nothing about the server. */
type Reply = 'answered' | 'silent' | 'unasked';

interface Row extends Pick<ReportedWorker, 'name' | 'login' | 'labels'> {
  /** For a token, this is its grant. */
  handlers: string[];
  /** The granted handlers that the worker lacks. Like `resting`, it is empty unless the worker is online. */
  notOffered: string[];
  resting: string[];
  /** It is null if no server answered. */
  online: number | null;
  lastSeen: number | null;
}

function seemsAlive(server: Report['server']): boolean {
  if (server?.host !== hostname()) return false;
  try {
    // Signal 0 only asks whether the process exists.
    return process.kill(server.pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** Only a report that is written after the question counts as an answer, so a killed server is never believed. */
async function askServer(store: TokenStore): Promise<{ report: Report | undefined; reply: Reply }> {
  const earlier = parseReport(await store.readReport());
  let report = earlier;
  try {
    await store.ask();
  } catch (error) {
    advise(`Warning: ${messageOf(error)}`);
    return { report, reply: 'unasked' };
  }
  const giveUpAt = performance.now() + (seemsAlive(earlier?.server) ? BUSY_SERVER_WAIT_MS : ANSWER_WAIT_MS);
  for (let isLastLook = false; !isLastLook;) {
    await delay(POLL_MS);
    isLastLook = performance.now() > giveUpAt;
    report = parseReport(await store.readReport());
    if (report?.server && report.id !== earlier?.id) return { report, reply: 'answered' };
  }
  return { report, reply: 'silent' };
}

function rowOf(
  worker: Pick<Row, 'name' | 'login' | 'labels' | 'handlers'>,
  seen: ReportedWorker | undefined,
  isAnswer: boolean,
): Row {
  const { name, login, labels, handlers } = worker;
  const live = isAnswer && seen?.online ? seen : undefined;
  return {
    name,
    login,
    labels,
    handlers,
    notOffered: live ? handlers.filter(handler => !live.handlers.includes(handler)) : [],
    resting: live?.resting ?? [],
    online: isAnswer ? (seen?.online ?? 0) : null,
    lastSeen: seen?.lastSeen ?? null,
  };
}

function rowsOf(tokens: TokenRecord[], reported: ReportedWorker[], isAnswer: boolean): Row[] {
  const withToken = tokens.map(({ name, handlers, labels, addedAt }): Row => {
    const seen = reported.find(worker => worker.login === 'token' && worker.name === name);
    // An earlier sighting is of a revoked token that had this name.
    const isOfThisToken = seen && (seen.lastSeen >= addedAt || (isAnswer && seen.online > 0));
    return rowOf({ name, login: 'token', labels, handlers }, isOfThisToken ? seen : undefined, isAnswer);
  });
  const withKey = reported
    .filter(worker => worker.login !== 'token')
    .map(seen => rowOf(seen, seen, isAnswer));
  return [...withToken, ...withKey].sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
}

function notesOf({ notOffered, resting }: Row): string {
  return [
    ...(resting.length > 0 ? [`resting from ${resting.join(',')}`] : []),
    ...(notOffered.length > 0 ? [`granted but not offered: ${notOffered.join(',')}`] : []),
  ].join('; ');
}

function cellsOf(row: Row): string[] {
  const { name, login, online, lastSeen, notOffered, labels } = row;
  const handlers = row.handlers.filter(handler => !notOffered.includes(handler));
  const state = online === null ? 'unknown' : (['offline', 'online'][online] ?? `online (${online})`);
  const seen =
    lastSeen === null ? 'never' : `${new Date(lastSeen).toISOString().slice(0, 16).replace('T', ' ')} UTC`;
  const pairs = Object.entries(labels).map(pair => pair.join('='));
  // A worker with the shared key chose its own name, handlers and labels.
  const cells = [
    name,
    state,
    login,
    online ? 'now' : seen,
    handlers.join(','),
    pairs.join(','),
    notesOf(row),
  ];
  return cells.map(cell => printable(cell) || '-');
}

function tableOf(rows: Row[]): string {
  const heading = ['NAME', 'STATE', 'LOGIN', 'LAST SEEN', 'HANDLERS', 'LABELS', 'NOTES'];
  const lines = [heading, ...rows.map(cellsOf)];
  const widths = heading.map((_, column) => Math.max(...lines.map(cells => cells[column]?.length ?? 0)));
  const padded = (cells: string[]): string[] => cells.map((cell, column) => cell.padEnd(widths[column] ?? 0));
  return lines.map(cells => padded(cells).join('  ').trimEnd()).join('\n');
}

function explainSilence(reply: Reply, report: Report | undefined, acceptTokens: boolean): string {
  if (!acceptTokens) return 'No server answered, because SOCKET_ACCEPT_TOKENS is off.';
  const times = 'The times are from its last report.';
  if (reply === 'unasked') return `The server could not be asked, so who is online is unknown. ${times}`;
  if (seemsAlive(report?.server))
    return `The server's process exists, but did not answer. Its log may say why. ${times}`;
  return `No server answered. Either none is running, or it cannot write its answer, which its log would say. ${times}`;
}

/** `stonyx worker:list`. */
export async function listWorkers(args: string[]): Promise<void> {
  const { json } = parseArgs({ args, options: { json: { type: 'boolean' } } }).values;
  const { settings } = await partsFromHost();
  const [list, { report, reply }] = await withCheckedStore(
    settings,
    async store => [await store.read(), await askServer(store)] as const,
  );
  const rows = rowsOf(list?.tokens ?? [], report?.workers ?? [], reply === 'answered');
  if (json) console.log(JSON.stringify(rows, null, 2));
  else
    console.log(
      rows.length > 0 ? tableOf(rows) : 'There are no workers. "stonyx worker:add <name>" adds one.',
    );
  if (reply !== 'answered') advise(explainSilence(reply, report, settings.acceptTokens));
  if (rows.some(row => row.resting.length > 0))
    advise(
      'A worker rests from a handler that it keeps failing. Its own log has the errors, and a restart ends the rest.',
    );
  if (rows.some(row => row.notOffered.length > 0))
    advise(
      'A worker does not offer a handler that its pack lacks, or that needs a missing Python. Pack it again, or read its log.',
    );
}
