import { statSync } from 'node:fs';
import { win32 } from 'node:path';
import { printable } from '@stonyx/internal';
import { SocketError } from '../../errors.ts';
import { invalidArgument } from './check-options.ts';

export function programMissing(file: string): SocketError {
  return new SocketError('PROGRAM_MISSING', {
    problem: `The program "${printable(file)}" was not found on this worker.`,
    fix: /\s/.test(file)
      ? 'job.exec uses no shell, so give the program alone, and its arguments as a list.'
      : "Install it and put it on the worker's PATH, or give its full path.",
  });
}

function isFileOnDisk(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/**
 * Returns the full path of a Windows program. execa would hand anything but an .exe or .com file to cmd.exe,
 * which reads its arguments as commands. The current folder is not searched, because it may hold downloads.
 */
export function findWindowsProgram(
  file: string,
  { cwd, path }: { cwd: string; path: string },
  isFile = isFileOnDisk,
): string {
  const onPath = path.split(';').map(folder => folder.replaceAll('"', ''));
  const folders = /[\\/]/.test(file) ? [cwd] : onPath.filter(folder => win32.isAbsolute(folder));
  const found = folders
    .flatMap(folder => ['', '.com', '.exe', '.cmd', '.bat'].map(end => win32.resolve(folder, file + end)))
    .filter(isFile);
  const program = found.find(each => /\.(exe|com)$/i.test(each));
  if (program) return program;
  if (found.length === 0) throw programMissing(file);
  throw invalidArgument(
    `"${printable(file)}" is a script that needs a shell, and job.exec uses none.`,
    'Run the .exe that it starts, such as node.exe or java.exe, with the same arguments.',
  );
}
