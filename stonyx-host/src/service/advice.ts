import { readEnvFile } from '../config/env-file.ts';
import { unitName, type Unit } from './unit.ts';

const OUR_VARIABLE = /^(DISCORD|SOCKET|STONYX)_/;
/** As in the folders of nvm, fnm, Volta, asdf, Homebrew and snap. */
const VERSIONED_PATH = /\d+\.\d+\.\d+|^\/snap\//;

/** The variables that this shell sets and .env does not. Only their names are ever shown. */
function shellOnlyVariables(): string[] {
  const entries = readEnvFile()?.entries ?? [];
  return Object.entries(process.env)
    .filter(([name]) => OUR_VARIABLE.test(name))
    .filter(([name, value]) => !entries.some(entry => entry.name === name && entry.value === value))
    .map(([name]) => name);
}

export function warningsFor({ runAs, command: [node = ''] }: Unit): string[] {
  const lost = shellOnlyVariables();
  return [
    lost.length > 0 && `The service will not get this shell's ${lost.join(', ')}. Put what it needs in .env.`,
    runAs === 'root' &&
      'The service would run as root. Give the app to another user with chown, and print the unit again.',
    VERSIONED_PATH.test(node) &&
      `The unit names ${node}. Print it again before you remove that version of Node.`,
  ].filter(text => text !== false);
}

export function installSteps(unit: Unit): string {
  const name = unitName(unit);
  const file = `${name}.service`;
  const steps =
    unit.runAs === undefined
      ? [
          `install -D -m 644 ${file} ~/.config/systemd/user/${file}`,
          'systemctl --user daemon-reload',
          `systemctl --user enable --now ${name}`,
          'loginctl enable-linger    # keeps it running while you are logged out',
          `journalctl --user -f -u ${name}`,
        ]
      : [
          `sudo install -m 644 ${file} /etc/systemd/system/`,
          'sudo systemctl daemon-reload',
          `sudo systemctl enable --now ${name}`,
          `sudo journalctl -f -u ${name}`,
        ];
  return [`Nothing was installed. Save the unit with "> ${file}", and then run:`, ...steps].join('\n  ');
}
