import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { codeOf, messageOf, type Logger } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { Metrics, type JobSource } from './metrics.ts';

const REQUEST_TIMEOUT_MS = 5000;
const MAX_CONNECTIONS = 64;

interface OperationsOptions {
  port: number;
  host: string;
  jobs: JobSource;
  checks: () => [name: string, isReady: () => boolean][];
  log: Logger;
}

export interface Operations {
  measure(name: string, job: Promise<unknown>): void;
  close(): Promise<void>;
}

type HttpAnswer = [status: number, body: string, contentType?: string];

/** Serves /healthz, /readyz and /metrics. */
export async function startOperations({
  port,
  host,
  jobs,
  checks,
  log,
}: OperationsOptions): Promise<Operations> {
  const metrics = new Metrics(jobs);

  async function answer({ method, url = '' }: IncomingMessage): Promise<HttpAnswer> {
    if (method !== 'GET' && method !== 'HEAD') return [405, 'Use GET.\n'];
    switch (url.split('?')[0]) {
      case '/healthz':
        return [200, 'ok\n'];
      case '/readyz': {
        const down = checks()
          .filter(([, isReady]) => !isReady())
          .map(([name]) => name);
        return down.length === 0 ? [200, 'ready\n'] : [503, `not ready: ${down.join(', ')}\n`];
      }
      case '/metrics':
        return [200, await metrics.registry.metrics(), metrics.registry.contentType];
      default:
        return [404, 'Try /healthz, /readyz or /metrics.\n'];
    }
  }

  const server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS }, (request, response) => {
    void answer(request)
      .catch((error: unknown): HttpAnswer => {
        log.error('The metrics could not be collected.', error);
        return [500, 'See the log.\n'];
      })
      .then(([status, body, type = 'text/plain; charset=utf-8']) =>
        response.writeHead(status, { 'content-type': type }).end(body),
      );
  });
  server.maxConnections = MAX_CONNECTIONS;

  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new SocketError(codeOf(error) === 'EADDRINUSE' ? 'PORT_IN_USE' : 'LISTEN_FAILED', {
      problem: `Health checks and metrics cannot be served on ${host}:${port} (${messageOf(error)}).`,
      fix: 'Choose another SOCKET_OPERATIONS_PORT or SOCKET_OPERATIONS_HOST.',
    });
  }
  log.info(`Health checks and metrics are on http://${host}:${(server.address() as AddressInfo).port}.`);

  return {
    measure: (name, job) => metrics.measure(name, job),
    close: () => new Promise(resolve => server.close(() => resolve()).closeAllConnections()),
  };
}
