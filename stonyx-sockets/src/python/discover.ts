import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { camelCase, decodeText, findFiles, messageOf, nearest, printable } from '@stonyx/internal';
import { AUTH } from '../protocol/login.ts';
import { readDeclarations, type Declarations } from './read-source.ts';

export interface PythonFile {
  /** The handler's name. */
  name: string;
  path: string;
  shownPath: string;
  /** How many of its jobs may run at once, each in a process of its own. */
  concurrency: number;
}

export const PYTHON_FILE = /\.py$/;
const MAX_PROCESSES = 64;

/** Both `speech_to_text` and `speech-to-text` become `speechToText`. */
function nameOf(baseName: string): string {
  return camelCase(baseName.replaceAll('_', '-'));
}

function concurrencyOf(text: string, shownPath: string, warn: (text: string) => void): number {
  const count = /^\d+$/.test(text) ? Number(text) : 0;
  if (count >= 1 && count <= MAX_PROCESSES) return count;
  warn(
    `${shownPath} runs one job at a time, because its concurrency is ${printable(text, 80)}. Write a plain number from 1 to ${MAX_PROCESSES}.`,
  );
  return 1;
}

/** Lists the Python handlers in a folder. It reads the files and runs nothing, so it needs no Python. */
export function findPythonHandlers(folder: string, warn: (text: string) => void = () => {}): PythonFile[] {
  const files = findFiles(folder, { extension: PYTHON_FILE });
  const scripts = files.length > 0 ? findFiles(folder) : [];
  return files.flatMap(({ path, shownPath, baseName }) => {
    const skip = (why: string): [] => {
      warn(`Skipped ${shownPath}: ${why}. If it is a helper, start its name with "_".`);
      return [];
    };
    const name = nameOf(baseName);
    const namesakes = scripts.filter(script => nameOf(script.baseName) === name);
    // The script beside it is the handler, and probably runs this file itself.
    if (namesakes.some(script => dirname(script.path) === dirname(path))) return [];

    let declared: Declarations;
    try {
      declared = readDeclarations(decodeText(readFileSync(path)));
    } catch (error) {
      return skip(`it cannot be read (${messageOf(error)})`);
    }
    if (!declared.hasClient) {
      const nearMiss = nearest('client', declared.functions);
      return nearMiss ? skip(`it defines "${nearMiss}", and a handler's function is called "client"`) : [];
    }
    if (namesakes[0]) return skip(`${namesakes[0].shownPath} has the same name`);
    if (name === AUTH) return skip(`the "${AUTH}" handler cannot be written in Python`);
    return {
      name,
      path,
      shownPath,
      concurrency: concurrencyOf(declared.concurrency ?? '1', shownPath, warn),
    };
  });
}
