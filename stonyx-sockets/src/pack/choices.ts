// Remembers the flags of each worker's latest pack. They are kept in the app and not in the pack, because a
// folder that comes back from another machine must have no say in what is packed next.
import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { codeOf, isRecord, messageOf, showPath } from '@stonyx/internal';
import { showAddress } from '../client/failures.ts';
import { nameKey } from '../tokens/list.ts';
import { makePrivateFolder, replacePrivately } from '../tokens/private-file.ts';
import { packFailed } from './failure.ts';

const VERSION = 1;

export interface Choices {
  address: string[];
  include: string[];
  config: string[];
}

export const NO_CHOICES: Choices = { address: [], include: [], config: [] };

export function choicesPath(tokenDir: string, workerName: string): string {
  return resolve(tokenDir, `pack-${encodeURIComponent(nameKey(workerName))}.json`);
}

function isTexts(value: unknown): value is string[] {
  return Array.isArray(value) && value.every(item => typeof item === 'string');
}

export async function readChoices(path: string): Promise<Choices> {
  let why = 'it is damaged, or from a later release';
  try {
    const record: unknown = JSON.parse(await readFile(path, 'utf8'));
    const { version, address, include, config } = isRecord(record) ? record : {};
    if (version === VERSION && isTexts(address) && isTexts(include) && isTexts(config))
      return { address, include, config };
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return NO_CHOICES;
    if (!(error instanceof SyntaxError)) why = messageOf(error);
  }
  throw packFailed(
    `The flags of the last pack cannot be read from ${showPath(path)} (${why}).`,
    'Add --fresh, and give them again.',
  );
}

/** Returns a warning if they cannot be saved. */
export async function saveChoices(path: string, choices: Choices): Promise<string | undefined> {
  try {
    await makePrivateFolder(dirname(path));
    await replacePrivately(path, JSON.stringify({ version: VERSION, ...choices }));
    return undefined;
  } catch (error) {
    return `These flags cannot be saved in ${showPath(path)} (${codeOf(error) ?? messageOf(error)}), so give them again next time.`;
  }
}

/** A new address replaces the earlier one. New files and sections join the earlier ones. */
export function keptChoices(earlier: Choices, given: Choices): Choices {
  return {
    address: given.address.length > 0 ? [] : earlier.address,
    include: earlier.include.filter(each => !given.include.includes(each)),
    config: earlier.config.filter(each => !given.config.includes(each)),
  };
}

export function asFlags({ address, include, config }: Choices): string {
  return [
    ...(address.length > 0 ? [`--address ${address.map(showAddress).join(',')}`] : []),
    ...include.map(each => `--include ${each}`),
    ...config.map(each => `--config ${each}`),
  ].join(' ');
}
