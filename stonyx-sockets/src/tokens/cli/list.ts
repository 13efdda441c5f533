import { hostname } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { codeOf, messageOf, printable } from '@stonyx/internal';
import { partsFromHost } from '../../config/parts.ts';
import type { TokenRecord } from '../list.ts';
import { parseReport, type Report, type ReportedWorker } from '../report.ts';
import { withTokenStore, type TokenStore } from '../store.ts';
import { advise, warnOfUnmovedTokens } from './output.ts';

const ANSWER_WAIT_MS = 3000;
/** A server whose process is known to exist may only be busy, so it gets longer. */
const BUSY_SERVER_WAIT_MS = 15_000;
const POLL_MS = 100;

interface Row extends Omit<ReportedWorker, 'online' | 'lastSeen'> {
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
async function askServer(store: TokenStore): Promise<{ report: Report | undefined; isAnswer: boolean }> {
  const earlier = parseReport(await store.readReport());
  let report = earlier;
  try {
    await store.ask();
  } catch (error) {
    advise(`Warning: ${messageOf(error)}`);
    return { report, isAnswer: false };
  }
  const giveUpAt = performance.now() + (seemsAlive(earlier?.server) ? BUSY_SERVER_WAIT_MS : ANSWER_WAIT_MS);
  for (let isLastLook = false; !isLastLook;) {
    await delay(POLL_MS);
    isLastLook = performance.now() > giveUpAt;
    report = parseReport(await store.readReport());
    if (report?.server && report.id !== earlier?.id) return { report, isAnswer: true };
  }
  return { report, isAnswer: false };
}

function rowsOf(tokens: TokenRecord[], reported: ReportedWorker[], isAnswer: boolean): Row[] {
  const withToken = tokens.map(({ name, handlers, labels, addedAt }): Row => {
    const seen = reported.find(worker => worker.login === 'token' && worker.name === name);
    // An earlier sighting is of a revoked token that had this name.
    const lastSeen =
      seen && (seen.lastSeen >= addedAt || (isAnswer && seen.online > 0)) ? seen.lastSeen : null;
    return { name, login: 'token', labels, handlers, online: seen?.online ?? 0, lastSeen };
  });
  return [...withToken, ...reported.filter(worker => worker.login !== 'token')]
    .map(row => (isAnswer ? row : { ...row, online: null }))
    .sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
}

function cellsOf({ name, login, online, lastSeen, handlers, labels }: Row): string[] {
  const state = online === null ? 'unknown' : (['offline', 'online'][online] ?? `online (${online})`);
  const seen =
    lastSeen === null ? 'never' : `${new Date(lastSeen).toISOString().slice(0, 16).replace('T', ' ')} UTC`;
  const pairs = Object.entries(labels).map(pair => pair.join('='));
  // A worker with the shared key chose its own name, handlers and labels.
  const cells = [name, state, login, online ? 'now' : seen, handlers.join(','), pairs.join(',')];
  return cells.map(cell => printable(cell) || '-');
}

function tableOf(rows: Row[]): string {
  const heading = ['NAME', 'STATE', 'LOGIN', 'LAST SEEN', 'HANDLERS', 'LABELS'];
  const lines = [heading, ...rows.map(cellsOf)];
  const widths = heading.map((_, column) => Math.max(...lines.map(cells => cells[column]?.length ?? 0)));
  const padded = (cells: string[]): string[] => cells.map((cell, column) => cell.padEnd(widths[column] ?? 0));
  return lines.map(cells => padded(cells).join('  ').trimEnd()).join('\n');
}

/** `stonyx worker:list`. */
export async function listWorkers(args: string[]): Promise<void> {
  const { json } = parseArgs({ args, options: { json: { type: 'boolean' } } }).values;
  const { settings } = await partsFromHost();
  await warnOfUnmovedTokens(settings);
  const [list, { report, isAnswer }] = await withTokenStore(
    settings,
    async store => [await store.read(), await askServer(store)] as const,
  );
  const rows = rowsOf(list?.tokens ?? [], report?.workers ?? [], isAnswer);
  if (json) console.log(JSON.stringify(rows, null, 2));
  else
    console.log(
      rows.length > 0 ? tableOf(rows) : 'There are no workers. "stonyx worker:add <name>" adds one.',
    );
  if (isAnswer) return;
  advise(
    settings.acceptTokens
      ? 'No server answered, so none seems to be running. The times are from its last report.'
      : 'No server answered, because SOCKET_ACCEPT_TOKENS is off.',
  );
}
