// What Python may ask of the worker. Each method checks its own arguments, as it does for JavaScript.
import { camelCase, isRecord, messageOf } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import type { Received } from '../protocol/encoding.ts';
import type { Job } from '../requests/job.ts';

export interface Notifier {
  notify(name: string, data: unknown): Promise<void>;
}

function withoutNone(fields: Record<string, unknown>): [string, unknown][] {
  return Object.entries(fields).map(([name, value]) => [name, value ?? undefined]);
}

/** Python spells an option `max_bytes`, counts time in seconds, and leaves a value out with `None`. */
function optionsOf(keywords: unknown): Record<string, unknown> {
  const named = withoutNone(isRecord(keywords) ? keywords : {});
  const options = Object.fromEntries(
    named.map(([name, value]) => [camelCase(name.replaceAll('_', '-')), value]),
  );
  if (typeof options.timeout === 'number') options.timeout = Math.ceil(options.timeout * 1000);
  if (isRecord(options.env)) options.env = Object.fromEntries(withoutNone(options.env));
  return options;
}

/** Carries out one call. `job` is undefined if the call's job has ended, or it has none. */
export async function perform(
  { method, args }: Received,
  job: Job | undefined,
  client: Notifier,
): Promise<unknown> {
  const [first, second, third] = args as [string, string[], unknown];
  if (method === 'notify') return client.notify(first, second ?? undefined);
  if (!job) throw new SocketError('CANCELLED', { problem: 'The job has ended.' });
  if (method === 'write') return job.write(first);
  if (method === 'ask') return job.ask(first, second, optionsOf(third));
  if (method === 'exec') return job.exec(first, second, optionsOf(third));
  return method === 'download' ? job.download(first, optionsOf(second)) : job.folder();
}

/** Returns an error as Python raises it. */
export function errorReply(error: unknown): object {
  const { code, exitCode, stdout, stderr } = isRecord(error) ? error : {};
  return { error: messageOf(error), fields: { code, exit_code: exitCode, stdout, stderr } };
}
