// This file runs on Node's loader thread. Node never unloads a module, so a changed file is imported under a
// new URL.
import type { InitializeHook, ResolveFnOutput, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { MessagePort } from 'node:worker_threads';

export interface ImportEdge {
  importer: string;
  imported: string;
}

/** Matches the import of a local file, as opposed to a package name such as `ws` or `@stonyx/discord`. */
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

function recordImport(specifier: string, parentUrl: string | undefined, imported: string): void {
  if (!LOCAL_SPECIFIER.test(specifier) || !parentUrl?.startsWith('file:')) return;
  edges.postMessage({ importer: fileURLToPath(parentUrl), imported } satisfies ImportEdge);
}

/**
 * Records the files that a failed import could have meant, so that the app reloads when one of them is
 * created.
 */
function recordMissingImport(specifier: string, parentUrl: string | undefined): void {
  if (!specifier.startsWith('.') || !parentUrl?.startsWith('file:')) return;
  const path = fileURLToPath(new URL(specifier, parentUrl));
  for (const candidate of [path, `${path}.js`, `${path.replace(/\.js$/, '')}.ts`]) {
    recordImport(specifier, parentUrl, candidate);
  }
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  const { parentURL } = context;
  let resolved: ResolveFnOutput;
  try {
    resolved = await next(specifier, context);
  } catch (error) {
    recordMissingImport(specifier, parentURL);
    throw error;
  }
  if (!resolved.url.startsWith('file:') || resolved.url.includes('/node_modules/')) return resolved;

  const imported = fileURLToPath(resolved.url);
  recordImport(specifier, parentURL, imported);
  const version = versions.get(imported);
  if (version === undefined) return resolved;
  const url = new URL(resolved.url);
  url.searchParams.set('reload', String(version));
  return { ...resolved, url: url.href };
};
