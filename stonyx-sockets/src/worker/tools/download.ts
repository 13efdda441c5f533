import { randomBytes } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { get as getHttp, type IncomingMessage } from 'node:http';
import { get as getHttps } from 'node:https';
import { join } from 'node:path';
import { Transform } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { codeOf, isRecord, printable, type Logger } from '@stonyx/internal';
import { findProxies } from '../../client/proxy.ts';
import { SocketError } from '../../errors.ts';
import { bytesRule, checkOptions, invalidArgument, isText, timeoutRule, type Rule } from './check-options.ts';
import type { DownloadOptions } from './types.ts';

const DEFAULT_MAX_BYTES = 512 * 2 ** 20;
const DEFAULT_TIMEOUT_MS = 10 * 60_000;
const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
/** Windows runs the first kinds, and ffmpeg opens whatever the playlists name. */
const UNSAFE_EXTENSION = /^\.(exe|com|bat|cmd|scr|pif|msi|dll|lnk|hta|ps1|vbs|m3u8?|mpd|(ff)?concat|sdp)$/;

const rules: Record<keyof DownloadOptions, Rule> = {
  maxBytes: bytesRule(Number.MAX_SAFE_INTEGER),
  timeout: timeoutRule,
  headers: ['an object of strings', headers => isRecord(headers) && Object.values(headers).every(isText)],
};

export interface DownloadParts {
  signal: AbortSignal;
  folder(): Promise<string>;
  log: Logger;
}

function parseWebUrl(text: unknown, base?: URL): URL | undefined {
  const href = text instanceof URL ? text.href : text;
  const url = typeof href === 'string' && URL.canParse(href, base?.href) ? new URL(href, base) : undefined;
  return url && /^https?:$/.test(url.protocol) ? url : undefined;
}

/** Only the origin is shown, because a path can hold a token just as a query can. */
function failure(url: URL, why: string, fix?: string): SocketError {
  const problem = `The download from ${printable(url.origin)} failed: ${why}.`;
  return new SocketError('DOWNLOAD_FAILED', fix ? { problem, fix } : { problem });
}

function tooLarge(url: URL, maxBytes: number): SocketError {
  return new SocketError('TOO_LARGE', {
    problem: `The file from ${printable(url.origin)} is larger than ${maxBytes} bytes.`,
    fix: 'Raise "maxBytes" of job.download to accept it.',
  });
}

function extensionOf({ pathname }: URL): string {
  const extension =
    /\.(tar\.(gz|bz2|xz|zst|lz4?|lzma|br|z)|[a-z0-9]{1,12})$/.exec(pathname.toLowerCase())?.[0] ?? '';
  return UNSAFE_EXTENSION.test(extension) ? '' : extension;
}

async function request(
  url: URL,
  headers: object,
  signal: AbortSignal,
  log: Logger,
): Promise<IncomingMessage> {
  const tunnel = (await findProxies([url.origin], log))(url.origin);
  const abandon = (): void => tunnel?.abandon();
  signal.throwIfAborted();
  signal.addEventListener('abort', abandon);
  const options = { agent: false, signal, headers: { 'user-agent': 'stonyx', ...headers } };
  const get = url.protocol === 'https:' ? getHttps : getHttp;
  const outcome = await new Promise<IncomingMessage | Error>(resolve =>
    get(url, { ...options, ...tunnel?.socketOptions }, resolve).on('error', resolve),
  ).finally(() => signal.removeEventListener('abort', abandon));

  // A proxy's refusal arrives as if it were the server's response.
  const proxyFault = tunnel?.fault(outcome);
  if (!(outcome instanceof Error) && !proxyFault) return outcome;
  if (!(outcome instanceof Error)) outcome.destroy();
  if (!proxyFault) throw outcome;
  throw failure(url, proxyFault, 'Check HTTPS_PROXY and HTTP_PROXY, or add the host to NO_PROXY.');
}

/** Follows redirects to the response that has the file. */
async function locate(first: URL, headers: object, signal: AbortSignal, log: Logger) {
  let url = first;
  let isSameOrigin = true;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await request(url, isSameOrigin ? headers : {}, signal, log);
    const status = response.statusCode ?? 0;
    if (status >= 200 && status < 300) return { response, url };
    response.destroy();
    if (!REDIRECTS.includes(status)) throw failure(url, `the server answered with HTTP ${status}`);
    const next = parseWebUrl(response.headers.location, url);
    if (!next) throw failure(url, 'it redirects to something that is not an http or https URL');
    isSameOrigin &&= next.origin === first.origin;
    url = next;
  }
  throw failure(first, `it redirects more than ${MAX_REDIRECTS} times`);
}

function limitSize(url: URL, maxBytes: number): Transform {
  let bytes = 0;
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      bytes += chunk.length;
      done(bytes > maxBytes ? tooLarge(url, maxBytes) : null, chunk);
    },
  });
}

/** Returns the steps between the response and the file. The size is limited before and after decompression. */
function stepsFor({ headers }: IncomingMessage, url: URL, maxBytes: number): Transform[] {
  if (Number(headers['content-length']) > maxBytes) throw tooLarge(url, maxBytes);
  const encoding = headers['content-encoding']?.toLowerCase() || 'identity';
  if (encoding === 'identity') return [limitSize(url, maxBytes)];
  if (!['gzip', 'x-gzip', 'deflate', 'br'].includes(encoding))
    throw failure(url, `its encoding "${printable(encoding)}" is not gzip, deflate or br`);
  const decoder = encoding === 'br' ? createBrotliDecompress() : createUnzip();
  return [limitSize(url, maxBytes), decoder, limitSize(url, maxBytes)];
}

export async function download(
  parts: DownloadParts,
  address: string | URL,
  options: DownloadOptions = {},
): Promise<string> {
  const first = parseWebUrl(address);
  if (!first) throw invalidArgument('job.download cannot fetch this address.', 'Give an http or https URL.');
  checkOptions('job.download', options, rules);
  const { maxBytes = DEFAULT_MAX_BYTES, timeout = DEFAULT_TIMEOUT_MS, headers = {} } = options;
  const folder = await parts.folder();
  parts.signal.throwIfAborted();

  const stopping = new AbortController();
  const { signal } = stopping;
  const onAbort = (): void => stopping.abort(parts.signal.reason);
  parts.signal.addEventListener('abort', onAbort);
  const timer = setTimeout(() => {
    const problem = `The download from ${printable(first.origin)} took longer than ${timeout} ms.`;
    stopping.abort(new SocketError('TIMEOUT', { problem, fix: 'Raise "timeout" of job.download.' }));
  }, timeout);

  let source: IncomingMessage | undefined;
  let path: string | undefined;
  try {
    const { response, url } = await locate(first, headers, signal, parts.log);
    source = response;
    const steps = stepsFor(response, url, maxBytes);
    path = join(
      folder,
      `download-${randomBytes(6).toString('hex')}${extensionOf(url) || extensionOf(first)}`,
    );
    const file = createWriteStream(path, { flags: 'wx', mode: 0o600 });
    const closed = new Promise<void>(resolve => file.once('close', resolve));
    await pipeline([response, ...steps, file], { signal }).finally(() => closed);
    // A body with no stated length looks complete when an abort closes its socket.
    signal.throwIfAborted();
    return path;
  } catch (error) {
    source?.destroy();
    if (path) await rm(path, { force: true });
    signal.throwIfAborted();
    // Node's own error is not kept as the cause, because it may hold the whole URL.
    throw error instanceof SocketError
      ? error
      : failure(first, printable(String(codeOf(error) ?? 'no answer')));
  } finally {
    clearTimeout(timer);
    parts.signal.removeEventListener('abort', onAbort);
  }
}
