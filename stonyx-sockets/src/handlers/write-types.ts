import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, relative, sep } from 'node:path';
import {
  appPath,
  camelCase,
  findFiles,
  showPath,
  watchFolders,
  type Logger,
  type TypesWriter,
} from '@stonyx/internal';
import { readSettings } from '../config/socket-settings.ts';
import { AUTH, HEARTBEAT, isName } from '../protocol/login.ts';
import { findPythonHandlers, PYTHON_FILE } from '../python/discover.ts';

/** TypeScript's wildcards skip a folder that starts with a dot, so only an app that names the file gets it. */
const TYPES_FILE = '.stonyx/handlers.d.ts';

/** It reads only names, so a handler that does not load yet still gets its types, and no handler runs. */
function declareHandlers(handlerDir: string, typesFolder: string): string {
  const modules = new Map<string, string>();
  for (const { name } of findPythonHandlers(handlerDir)) modules.set(name, 'unknown');
  for (const { baseName, path } of findFiles(handlerDir)) {
    const from = relative(typesFolder, path).replaceAll(sep, '/');
    modules.set(camelCase(baseName), `typeof import(${JSON.stringify(from)})`);
  }
  const members = [...modules]
    .filter(([name]) => isName(name) && name !== AUTH && name !== HEARTBEAT)
    .map(([name, type]) => `    ${JSON.stringify(name)}: ${type};\n`);

  // Without the first line, an app would fail on a JavaScript handler or for lack of the bot's package.
  return `// @ts-nocheck
// "stonyx generate types" and "stonyx dev" write this file (format 1). Do not edit it.
import type {} from '@stonyx/discord';
import type { WorkerInputs } from '@stonyx/sockets';

declare module '@stonyx/sockets' {
  interface HandlerFiles {
${members.join('')}  }
}

declare module '@stonyx/discord' {
  interface Register {
    relays: WorkerInputs;
  }
}
`;
}

function writeTypes(handlerDir: string): ReturnType<TypesWriter> {
  const path = appPath(TYPES_FILE);
  const text = declareHandlers(handlerDir, dirname(path));
  const isChanged = !existsSync(path) || readFileSync(path, 'utf8') !== text;
  if (isChanged) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
  return { path, isChanged };
}

/**
 * Writes the types now, and again as handler files come and go. Returns a function that stops it.
 *
 * @internal
 */
export function keepTypesCurrent(handlerDir: string, log: Logger): () => void {
  const write = async (): Promise<void> => {
    try {
      writeTypes(handlerDir);
    } catch (error) {
      // The app runs just as well without its types.
      log.error(`${showPath(appPath(TYPES_FILE))} was not written.`, error);
    }
  };
  const stop = watchFolders([handlerDir], log, write, { extension: PYTHON_FILE });
  void write();
  return stop;
}

const writer: TypesWriter = config => writeTypes(readSettings(config.sockets).handlerDir);
export default writer;
