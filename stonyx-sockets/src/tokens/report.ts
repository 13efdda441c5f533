// A server's report on its workers, which `stonyx worker:list` asks for through the store of tokens.
import { isRecord } from '@stonyx/internal';
import type { WorkerLogin } from '../jobs/types.ts';

const VERSION = 1;

export interface ReportedWorker {
  name: string;
  login: WorkerLogin;
  labels: Record<string, string>;
  /** What it offers and may run. */
  handlers: string[];
  /** Those of them from which it was resting. */
  resting?: string[] | undefined;
  /** How many processes of this name were online. */
  online: number;
  lastSeen: number;
}

export interface Report {
  /** It differs from that of every other report, so a new one proves that a server is running. */
  id: string;
  /** The process that wrote it, unless that was closing. */
  server?: { host: string; pid: number } | undefined;
  workers: ReportedWorker[];
}

export function formatReport(report: Report): string {
  return JSON.stringify({ version: VERSION, ...report });
}

function isReportedWorker(value: unknown): boolean {
  if (!isRecord(value)) return false;
  const { name, login, labels, handlers, resting = [], online, lastSeen } = value;
  const hasProfile = typeof name === 'string' && isRecord(labels) && [handlers, resting].every(Array.isArray);
  return (
    hasProfile && typeof login === 'string' && typeof online === 'number' && typeof lastSeen === 'number'
  );
}

/** A report that cannot be understood counts as none, because the next one replaces it. */
export function parseReport(text: string | undefined): Report | undefined {
  try {
    const report: unknown = JSON.parse(text ?? '');
    if (!isRecord(report) || report.version !== VERSION || !Array.isArray(report.workers)) return undefined;
    return report.workers.every(isReportedWorker) ? (report as unknown as Report) : undefined;
  } catch {
    return undefined;
  }
}
