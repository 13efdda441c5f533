import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { CodedError, showPath } from '@stonyx/internal';
import { version } from 'discord.js';

function libraryOf(importer: string): string | undefined {
  try {
    return createRequire(importer).resolve('discord.js');
  } catch {
    return undefined;
  }
}

/** Gives the path of `discord.entry`, or throws if the bot could not share its client. It runs nothing. */
export function checkEntry({
  rootPath,
  entry = '',
}: {
  rootPath: string;
  entry: string | undefined;
}): string {
  const path = resolve(rootPath, entry);
  if (!statSync(path, { throwIfNoEntry: false })?.isFile())
    throw new CodedError('INVALID_SETTING', {
      problem: `discord.entry is ${showPath(path)}, which is not a file.`,
      fix: "Give the file that starts your bot, from the app's folder, as in './index.js'.",
    });
  const library = libraryOf(path);
  if (library && library !== libraryOf(import.meta.url))
    throw new CodedError('INVALID_SETTING', {
      problem: `${showPath(path)} would load a second copy of discord.js, whose client the bot cannot share.`,
      fix: `Run "npm install discord.js@${version}", and then "npm dedupe".`,
    });
  return path;
}
