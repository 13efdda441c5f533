// Reads a unit as systemd does. No unit is ever installed or started.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { tempFolder } from '../support/folders.ts';
import { startProcess } from '../support/processes.ts';

/** Splits a command as systemd prints it, where a word is bare or in double quotes. */
function wordsOf(line: string) {
  const words = line.match(/"(?:\\.|[^"\\])*"|\S+/g) ?? [];
  return words.map(word => (word.startsWith('"') ? word.slice(1, -1).replace(/\\(.)/g, '$1') : word));
}

/** Returns what `systemd-analyze verify` complains of, and the settings that systemd understood. */
export function verify(text: string, scope: '--system' | '--user' = '--system') {
  const folder = tempFolder({ 'checked.service': text });
  const analyze = (level: string) =>
    spawnSync('systemd-analyze', ['verify', scope, '--man=no', join(folder, 'checked.service')], {
      encoding: 'utf8',
      env: { PATH: process.env.PATH, HOME: folder, XDG_RUNTIME_DIR: folder, SYSTEMD_LOG_LEVEL: level },
      maxBuffer: 2 ** 26,
    });
  const { status, stderr } = analyze('info');
  // Only at this level does it print the unit as it was parsed.
  const dump = analyze('debug').stdout;
  const all = (name: string) =>
    [...dump.matchAll(new RegExp(`^\\s*${name}: (.*)$`, 'gm'))].map(match => match[1]!);
  // The other units of the machine may have faults of their own.
  const complaints = stderr.split('\n').filter(line => line.includes('checked.service'));
  return {
    faults: status === 0 ? complaints : [`exit ${status}`, stderr],
    all,
    folder: all('WorkingDirectory')[0]!,
    env: Object.fromEntries(all('Environment').map(pair => pair.split(/=(.*)/s, 2))),
    // Variables are expanded only when a command starts, and a unit of ours uses none.
    command: wordsOf(all('Command Line')[0] ?? '').map(word =>
      word.replace(/\$(\$|\{\w+\}|\w+)/g, (_, name) => (name === '$' ? '$' : '')),
    ),
  };
}

/** Runs ExecStart in its folder, with the unit's variables and no others. */
export function runExecStart({ command, folder, env }: ReturnType<typeof verify>, added: object = {}) {
  const cleared = Object.fromEntries(Object.keys(process.env).map(name => [name, undefined]));
  return startProcess(command[0]!, command.slice(1), { cwd: folder, env: { ...cleared, ...env, ...added } });
}
