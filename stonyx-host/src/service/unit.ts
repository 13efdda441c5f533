// This file writes the text of a systemd unit. It does no I/O.
import { printable } from '@stonyx/internal';
import { HostError } from '../errors.ts';

export type Role = 'bot' | 'worker';

export interface Unit {
  role: Role;
  appName: string;
  folder: string;
  /** Node's path, and then its arguments. */
  command: string[];
  /** Undefined for a unit of the user's own systemd, which cannot change its user. */
  runAs: string | undefined;
  environment: Record<string, string>;
  shutdownTimeoutMs: number;
}

/** EX_CONFIG of sysexits.h, which `systemctl status` shows as "CONFIG". */
const REFUSAL_EXIT_CODE = 78;
/** Past the host's deadline, each remaining hook gets 1 s, and the log 2 s. */
const STOP_MARGIN_SECONDS = 10;
/** At most 960 starts a day, of the 1,000 logins that Discord allows. */
const BOT_RESTART_SECONDS = 90;
const WORKER_RESTART_SECONDS = 10;
/** What ProtectSystem=full makes read-only. */
const PROTECTED_FOLDER = /^\/(usr|etc|boot|efi)\//;
/** systemd refuses these in a program's path, or reads `$` differently there than in an argument. */
const UNSAFE_IN_PROGRAM = /["'\\$*?[]/;

/** For a setting that takes the rest of its line, where only `%` has a meaning. */
function literal(text: string): string {
  if (!/\p{Cc}/u.test(text)) return text.replaceAll('%', '%%');
  throw new HostError('USAGE', {
    problem: `A unit cannot hold "${printable(text)}", because it has a line break or another control character.`,
    fix: 'Rename it.',
  });
}

/** For one word of a setting that takes a list. */
function word(text: string): string {
  return /^[\w@+=:,./-]+$/.test(text) ? text : `"${literal(text).replace(/["\\]/g, '\\$&')}"`;
}

function commandLine(command: string[]): string {
  const shell = UNSAFE_IN_PROGRAM.test(command[0] ?? '') ? ['/bin/sh', '-c', 'exec "$0" "$@"'] : [];
  return [...shell, ...command].map(part => word(part.replaceAll('$', () => '$$'))).join(' ');
}

function restartLines(role: Role): string[] {
  return [
    'Restart=always',
    ...(role === 'bot'
      ? [
          '# With this pause, a loop of crashes stays under the 1,000 logins a day that Discord allows.',
          `RestartSec=${BOT_RESTART_SECONDS}`,
        ]
      : [`RestartSec=${WORKER_RESTART_SECONDS}`]),
    '# A refused token or key needs a person, so it is not tried again.',
    `Environment=STONYX_REFUSAL_EXIT_CODE=${REFUSAL_EXIT_CODE}`,
    `RestartPreventExitStatus=${REFUSAL_EXIT_CODE}`,
  ];
}

/**
 * Devices, home folders and /tmp stay as they are, because models, GPUs and other programs' sockets live
 * there. A worker may gain privileges, because CUDA loads its driver through the setuid nvidia-modprobe. Most
 * other protections would turn NoNewPrivileges on.
 */
function hardeningLines({ role, runAs, folder }: Unit): string[] {
  const lines = role === 'bot' ? ['NoNewPrivileges=yes'] : [];
  // The rest needs namespaces, which many systems deny to a user's own systemd.
  if (runAs === undefined) return lines;
  lines.push('ProtectSystem=full', 'ProtectControlGroups=yes');
  if (PROTECTED_FOLDER.test(folder)) lines.push(`ReadWritePaths=${word(folder)}`);
  if (role === 'bot') lines.push('ProtectKernelTunables=yes', 'ProtectKernelModules=yes');
  return lines;
}

export function unitName({ appName, role }: Pick<Unit, 'appName' | 'role'>): string {
  return role === 'bot' ? appName : `${appName}-worker`;
}

export function unitText(unit: Unit): string {
  const { role, appName, folder, runAs } = unit;
  const isSystem = runAs !== undefined;
  const paragraphs = [
    [
      '[Unit]',
      `Description=${appName} (Stonyx Relay ${role})`,
      // A user's own systemd has no such target. There, a start with no network is simply tried again.
      ...(isSystem ? ['Wants=network-online.target', 'After=network-online.target'] : []),
      '# An outage may last for hours, so systemd must not give up.',
      'StartLimitIntervalSec=0',
    ],
    [
      '[Service]',
      'Type=exec',
      ...(isSystem ? [`User=${runAs}`] : []),
      '# Secrets stay in the .env of this folder.',
      // systemd would drop a space at the end of the line, and join the next line to a backslash.
      `WorkingDirectory=${literal(folder)}${/[\s\\]$/.test(folder) ? '/' : ''}`,
      `ExecStart=${commandLine(unit.command)}`,
      ...Object.entries(unit.environment).map(([name, value]) => `Environment=${word(`${name}=${value}`)}`),
      `SyslogIdentifier=${unitName(unit)}`,
    ],
    restartLines(role),
    [
      '# Only Node gets SIGTERM, so that running jobs and their programs can finish. What is left is killed.',
      'KillMode=mixed',
      `TimeoutStopSec=${Math.ceil(unit.shutdownTimeoutMs / 1000) + STOP_MARGIN_SECONDS}`,
      ...(role === 'worker'
        ? ['# A program that runs out of memory fails only its own job.', 'OOMPolicy=continue']
        : []),
    ],
    hardeningLines(unit),
    ['[Install]', `WantedBy=${isSystem ? 'multi-user.target' : 'default.target'}`],
  ];
  return paragraphs
    .filter(lines => lines.length > 0)
    .map(lines => `${lines.join('\n')}\n`)
    .join('\n');
}
