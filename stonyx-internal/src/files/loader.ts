// Node's loader hooks are process-wide and cannot be removed, so their state lives at module level.
import { once } from 'node:events';
import { createRequire, register } from 'node:module';
import { setTimeout as delay } from 'node:timers/promises';
import { MessageChannel, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { setting } from '../settings/setting.ts';
import { settingsFromEnvironment } from '../settings/table.ts';
import { ImportGraph } from './import-graph.ts';
import type { ImportEdge } from './reload-hooks.ts';

export const loaderSettings = { watch: setting.boolean({ env: 'STONYX_WATCH', default: false }) };

const SETTLE_CHECK_MS = 50;

const importSteps = new Int32Array(new SharedArrayBuffer(8));
let typeScript: Promise<void> | undefined;
let tracker: { edges: MessagePort; control: MessagePort; graph: ImportGraph } | undefined;

export function isWatching(): boolean {
  return settingsFromEnvironment(loaderSettings).watch;
}

function hooksUrl(name: string): URL {
  return new URL(`./${name}${import.meta.url.slice(import.meta.url.lastIndexOf('.'))}`, import.meta.url);
}

export function enableTypeScript(): Promise<void> {
  typeScript ??= (async () => {
    const commonJs = await import('tsx/cjs/api');
    process.setSourceMapsEnabled(true);
    // On newer Node, tsx's own register() would use synchronous hooks, which answer before ours are asked.
    register(import.meta.resolve('tsx/esm'), { data: { active: true } });
    // tsx would also compile a required ES module, which makes a second copy of it. So Node's own loader is
    // put back for JavaScript files.
    const { extensions } = createRequire(import.meta.url);
    const loadJavaScript = extensions['.js'];
    commonJs.register();
    extensions['.js'] = loadJavaScript;
    extensions['.mjs'] = loadJavaScript;
    register(hooksUrl('format-hooks'), { data: importSteps });
  })();
  return typeScript;
}

/** Resolves once TypeScript has no import under way, or after `timeoutMs`. */
export async function importsSettled(timeoutMs: number): Promise<void> {
  const deadline = performance.now() + timeoutMs;
  // One quiet check may fall between a file that blocked this thread and the next import.
  for (let quietChecks = 0; typeScript && quietChecks < 2 && performance.now() < deadline;) {
    const endedBefore = Atomics.load(importSteps, 1);
    await delay(SETTLE_CHECK_MS);
    // A busy loader thread has not counted the steps that wait for it. This one step is answered after those begin.
    import.meta.resolve('node:module');
    quietChecks = Atomics.load(importSteps, 0) <= endedBefore + 1 ? quietChecks + 1 : 0;
  }
}

/** Starts recording which local file imports which, and returns what is known so far. */
export function trackImports(): ImportGraph {
  if (!tracker) {
    const edges = new MessageChannel();
    const control = new MessageChannel();
    const ports = { edges: edges.port2, control: control.port2 };
    register(hooksUrl('reload-hooks'), { data: ports, transferList: Object.values(ports) });
    tracker = { edges: edges.port1, control: control.port1, graph: new ImportGraph() };
  }
  for (let next = receiveMessageOnPort(tracker.edges); next; next = receiveMessageOnPort(tracker.edges)) {
    const { importer, imported } = next.message as ImportEdge;
    tracker.graph.add(importer, imported);
  }
  return tracker.graph;
}

/** Makes the next import of these files run them again. */
export async function forgetFiles(paths: string[]): Promise<void> {
  if (!tracker) return;
  const done = once(tracker.control, 'message');
  tracker.control.postMessage(paths);
  await done;
}
