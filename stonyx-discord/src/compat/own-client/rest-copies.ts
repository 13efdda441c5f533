import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { REST } from 'discord.js';

/**
 * The REST classes that this file can reach. An app that imports `@discordjs/rest` itself gets another class than
 * discord.js has, if it is an ES module or has installed another version.
 */
export async function restCopies(importer: string): Promise<Set<typeof REST>> {
  const copies = new Set([REST]);
  try {
    const path = createRequire(importer).resolve('@discordjs/rest');
    for (const build of [path, path.replace(/\.js$/, '.mjs')].filter(existsSync))
      copies.add(((await import(pathToFileURL(build).href)) as { REST: typeof REST }).REST);
  } catch {
    // Then the app cannot import it either.
  }
  return copies;
}
