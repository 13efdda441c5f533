import { execSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import QUnit from 'qunit';
import { startProcess } from '../support/processes.ts';

const INSTALL_DEADLINE_MS = 10 * 60_000;
export const OUR_NAME = /^(stonyx|stonyx-relay|@stonyx\/[^/]+)(\/|$)/;

/**
 * Our names belong to another project in the public registry, so npm is pointed at this gate. It
 * redirects every other request to the configured registry, and refuses and records those for our names.
 */
async function startRegistryGate() {
  const registry = execSync('npm config get registry --no-workspaces', { encoding: 'utf8' })
    .trim()
    .replace(/\/$/, '');
  const refused: string[] = [];
  const server = createServer((request, response) => {
    const name = decodeURIComponent(request.url!.slice(1));
    if (request.method === 'GET' && !OUR_NAME.test(name)) {
      return response.writeHead(307, { location: registry + request.url }).end();
    }
    refused.push(`${request.method} ${name}`);
    response.writeHead(404).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const env = {
    npm_config_registry: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    npm_config_replace_registry_host: 'never',
    npm_config_audit: 'false',
    npm_config_fund: 'false',
    npm_config_update_notifier: 'false',
  };
  return { env, refused, server };
}

let gate: Awaited<ReturnType<typeof startRegistryGate>>;

/** Runs a command to its end with npm behind the gate, and throws with its output unless it exits 0. */
export async function run(cwd: string, command: string, ...args: string[]) {
  const { code, output } = await startProcess(command, args, { cwd, env: gate.env }).ended;
  if (code !== 0) throw new Error(`"${[command, ...args].join(' ')}" exited with ${code}:\n${output}`);
  return output;
}

/** Declares tests that download from the registry. */
export function installModule(name: string, declare: () => void) {
  QUnit.module(name, hooks => {
    hooks.beforeEach(async assert => {
      assert.timeout(INSTALL_DEADLINE_MS);
      gate = await startRegistryGate();
    });
    hooks.afterEach(assert => {
      gate.server.close().closeAllConnections();
      assert.deepEqual(gate.refused, [], 'npm looked none of our names up');
    });
    declare();
  });
}
