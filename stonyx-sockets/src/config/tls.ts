import { readFileSync } from 'node:fs';
import { appPath, codeOf, messageOf } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { settingsTable, type SocketSettings } from './socket-settings.ts';

/** Reads the PEM file that a setting names. Returns undefined if the setting is empty. */
export function readPem(settings: SocketSettings, key: 'tlsCert' | 'tlsKey' | 'tlsCa'): string | undefined {
  const path = settings[key];
  if (!path) return undefined;
  const fail = (problem: string): never => {
    throw new SocketError('INVALID_CERTIFICATE', {
      problem: `sockets.${key} (${settingsTable[key].env}) ${problem}.`,
      fix: 'Set it to the path of a PEM file.',
    });
  };
  if (path.includes('-----BEGIN')) fail('holds the text of a PEM file');

  let text = '';
  try {
    text = readFileSync(appPath(path), 'utf8').replace(/^\ufeff/, '');
  } catch (error) {
    fail(`names ${path}, which cannot be read (${codeOf(error) ?? messageOf(error)})`);
  }
  return text.includes('-----BEGIN') ? text : fail(`names ${path}, which is not in PEM format`);
}
