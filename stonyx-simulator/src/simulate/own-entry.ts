import { join } from 'node:path';
import type { SimulatorOptions } from '../options.ts';
import type { Simulator } from '../simulator.ts';
import { startWithIds } from './adopt-ids.ts';
import { findConfigIds } from './config-ids.ts';
import { ForeignRequests } from './foreign-requests.ts';
import { readStart } from './read-start.ts';

const CONFIG_EXTENSIONS = ['ts', 'js', 'mts', 'mjs', 'cts', 'cjs'];
const SETS_ENTRY = /\bdiscord\b[^]*[{,\s]["']?entry["']?\s*[:,}]/;

/**
 * Whether the app sets `discord.entry`. The ids are needed before the app runs, so this reads the config's text.
 * The redirect does not depend on it.
 */
export function hasOwnEntry(cwd: string): boolean {
  return CONFIG_EXTENSIONS.some(extension =>
    SETS_ENTRY.test(readStart(join(cwd, 'config', `environment.${extension}`)) ?? ''),
  );
}

/** An app's own entry believes that it is on Discord, so it gets the ids of its config, and any token will do. */
export async function startForApp(
  cwd: string,
  env: Record<string, string>,
  options: SimulatorOptions,
  ownerId?: string,
): Promise<Simulator> {
  if (!hasOwnEntry(cwd)) return startWithIds([], options, ownerId);
  const simulator = await startWithIds(findConfigIds(cwd, { ...process.env, ...env }), options, ownerId);
  ForeignRequests.acceptOn(simulator);
  return simulator;
}
