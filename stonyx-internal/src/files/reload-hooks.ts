// Runs on Node's loader thread. Node never drops a module, so a changed file is imported under a new URL.
import type { InitializeHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { MessagePort } from 'node:worker_threads';

export interface ImportEdge {
  importer: string;
  imported: string;
}

/** A package, by contrast, is imported by name: `ws`, `@stonyx/discord`. */
const LOCAL_SPECIFIER = /^([.#~/]|@\/|file:)/;

const versions = new Map<string, number>();
let edges: MessagePort;

export const initialize: InitializeHook<{ edges: MessagePort; control: MessagePort }> = ports => {
  edges = ports.edges;
  ports.control.on('message', (paths: string[]) => {
    for (const path of paths) versions.set(path, (versions.get(path) ?? 0) + 1);
    ports.control.postMessage('done');
  });
};

export const resolve: ResolveHook = async (specifier, context, next) => {
  const resolved = await next(specifier, context);
  if (!resolved.url.startsWith('file:') || resolved.url.includes('/node_modules/')) return resolved;

  const imported = fileURLToPath(resolved.url);
  if (LOCAL_SPECIFIER.test(specifier) && context.parentURL?.startsWith('file:')) {
    edges.postMessage({ importer: fileURLToPath(context.parentURL), imported } satisfies ImportEdge);
  }
  const version = versions.get(imported);
  if (version === undefined) return resolved;
  const url = new URL(resolved.url);
  url.searchParams.set('reload', String(version));
  return { ...resolved, url: url.href };
};
