import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { printable, redact, showPath } from '@stonyx/internal';
import { isLoopback } from '../config/loopback.ts';
import { partsFromHost } from '../config/parts.ts';
import { readSettings } from '../config/socket-settings.ts';
import { SocketError } from '../errors.ts';
import { readGrant } from '../tokens/store.ts';
import { asFlags, choicesPath, keptChoices, NO_CHOICES, readChoices, saveChoices } from './choices.ts';
import { pack, type PackReport } from './pack.ts';

const list = { type: 'string', multiple: true } as const;

function describe(report: PackReport, name: string, folder: string): string {
  const section = (title: string, lines: string[]): string[] =>
    lines.length > 0 ? ['', title, ...lines.map(line => `  ${printable(line, 1000)}`)] : [];
  const packages = Object.entries(report.packages).map(([each, version]) => `${each} ${version}`);
  return [
    `Packed ${name} into ${showPath(folder)}. It runs ${report.handlers.join(', ')}.`,
    ...section("The app's files:", report.files),
    ...section('What "npm install" fetches there:', packages),
    ...section('The variables that the handlers read, which are not packed:', report.variables),
    ...section('The programs that the handlers start, which that machine needs:', report.programs),
    ...section(
      `Not granted, so it does not run these. "stonyx worker:grant ${name} --handlers" changes that:`,
      report.ungranted,
    ),
    ...section('Check these before you send it:', report.warnings),
    '',
    'Send the folder, and apart from it the token. Its README.md says what to do.',
  ].join('\n');
}

export async function packCommand(args: string[], cwd: string): Promise<void> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: { address: { type: 'string' }, include: list, config: list, fresh: { type: 'boolean' } },
  });
  const [workerName, target] = positionals;
  if (!workerName || !target || positionals.length > 2) {
    throw new SocketError('INVALID_ARGUMENT', {
      problem: "worker:pack needs a worker's name and one folder.",
      fix: 'Run "stonyx worker:pack <name> <folder>". Put a path with spaces in quotes, and repeat --include for each file.',
    });
  }
  const given = {
    address: [readSettings({ address: values.address }).address ?? []].flat(),
    include: values.include ?? [],
    config: values.config?.flatMap(each => each.split(',')) ?? [],
  };
  const { settings } = await partsFromHost();
  const { default: config } = await import('stonyx/config');
  const { name, handlers } = await readGrant(settings, workerName);
  const path = choicesPath(settings.tokenDir, name);
  const kept = values.fresh ? NO_CHOICES : keptChoices(await readChoices(path), given);
  // This comes first, because a kept flag may be the reason why packing fails.
  if (asFlags(kept))
    console.log(
      `Kept from the last pack of ${name}: ${printable(asFlags(kept), 2000)}. Add --fresh to drop that.`,
    );
  const choices = {
    address: [...kept.address, ...given.address],
    include: [...kept.include, ...given.include],
    config: [...kept.config, ...given.config],
  };
  const { address } = readSettings({ address: choices.address.length > 0 ? choices.address : undefined });
  const report = await pack({
    root: cwd,
    target,
    name,
    handlers,
    config,
    address,
    include: choices.include,
    sections: choices.config,
  });
  const unsaved = await saveChoices(path, choices);
  if (unsaved) report.warnings.push(unsaved);
  if (choices.address.some(each => isLoopback(new URL(each).hostname.replace(/^\[|\]$/g, ''))))
    report.warnings.push('The address works only on the machine of the bot, or through a tunnel.');
  // The app's config may have left a timer or a connection open.
  process.stdout.write(`${redact(describe(report, name, resolve(cwd, target)))}\n`, () => process.exit());
}
