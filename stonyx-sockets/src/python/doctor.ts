import { resolve } from 'node:path';
import type { Finding } from '@stonyx/internal';
import type { SocketSettings } from '../config/socket-settings.ts';
import { SocketError } from '../errors.ts';
import { checkFiles } from './check-files.ts';
import type { PythonFile } from './discover.ts';
import { findInterpreter } from './interpreter.ts';

function namesOf(files: PythonFile[]): string {
  return files.map(file => file.name).join(', ');
}

/** A machine that only runs the bot needs no Python and no packages, so their lack fails only a worker. */
export async function checkPython(files: PythonFile[], settings: SocketSettings): Promise<Finding[]> {
  const { python, role, address, handlerDir } = settings;
  const isWorker = role === 'client' || (role === undefined && address !== undefined);
  const found = await findInterpreter(python);
  if (found instanceof SocketError) {
    const text = `A worker here would not offer ${namesOf(files)}. ${found.problem}`;
    if (isWorker) return [{ status: 'failure', text, fix: found.fix }];
    return [{ status: 'info', text: `${text} The bot itself needs none.`, fix: found.fix }];
  }

  const paths = files.map(file => file.path);
  const faults = await checkFiles(paths, resolve(handlerDir), found);
  const findings = faults.map(({ kind, problem, fix }): Finding => {
    return { status: isWorker || kind === 'syntax' ? 'failure' : 'warning', text: problem, fix };
  });
  const sound = files.filter(file => !faults.some(fault => fault.path === file.path));
  if (sound.length > 0)
    findings.unshift({ status: 'ok', text: `${found.description} can run ${namesOf(sound)}.` });
  return findings;
}
