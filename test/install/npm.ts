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
  const passed: string[] = [];
  const server = createServer((request, response) => {
    const name = decodeURIComponent(request.url!.slice(1));
    if (request.method === 'GET' && !OUR_NAME.test(name)) {
      passed.push(name);
      return response.writeHead(307, { location: registry + request.url }).end();
    }
    refused.push(`${request.method} ${name}`);
    response.writeHead(404).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  const env = {
    npm_config_registry: url,
    // What one install has fetched through this gate, the next takes from the cache.
    npm_config_prefer_offline: 'true',
    npm_config_replace_registry_host: 'never',
    npm_config_audit: 'false',
    npm_config_fund: 'false',
    npm_config_update_notifier: 'false',
  };
  return { url, env, passed, refused, server };
}

export let gate: Awaited<ReturnType<typeof startRegistryGate>>;

/** Runs a command to its end with npm behind the gate, and throws with its output unless it exits 0. */
export async function runWith(env: NodeJS.ProcessEnv, cwd: string, command: string, ...args: string[]) {
  const { code, output } = await startProcess(command, args, { cwd, env: { ...gate.env, ...env } }).ended;
  if (code !== 0) throw new Error(`"${[command, ...args].join(' ')}" exited with ${code}:\n${output}`);
  return output;
}

export function run(cwd: string, command: string, ...args: string[]) {
  return runWith({}, cwd, command, ...args);
}

/** Declares tests that download from the registry. */
export function installModule(name: string, declare: () => void) {
  QUnit.module(name, hooks => {
    hooks.before(async () => {
      gate = await startRegistryGate();
    });
    hooks.beforeEach(assert => assert.timeout(INSTALL_DEADLINE_MS));
    hooks.afterEach(assert => {
      assert.deepEqual(gate.refused.splice(0), [], 'none of our names was looked up');
    });
    hooks.after(() => gate.server.close().closeAllConnections());
    declare();
  });
}
