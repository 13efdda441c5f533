import { statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { importFile, nameClaims, showPath } from '@stonyx/internal';
import { inFile, invalidDefinition } from '../../core/errors.ts';
import { fieldsOf, type SettingField } from './schema.ts';
import { serverSettingsConfig } from './server-settings-config.ts';
import { toStored } from './values.ts';

const EXTENSIONS = ['', '.ts', '.js', '.mts', '.mjs', '.cts', '.cjs'];

/** Reads the app's settings file, whose extension may be left out. An app need not have the default one. */
export async function loadSchema(settingsFile: string): Promise<SettingField[]> {
  const paths = EXTENSIONS.map(extension => resolve(settingsFile + extension)).filter(path =>
    statSync(path, { throwIfNoEntry: false })?.isFile(),
  );
  const claim = nameClaims('schema');
  for (const path of paths) claim('settings', showPath(path));

  const [path] = paths;
  if (!path) {
    if (basename(settingsFile) === basename(serverSettingsConfig.settingsFile.default ?? '')) return [];
    throw invalidDefinition(
      `discord.settingsFile is ${showPath(settingsFile)}, which does not exist.`,
      'Correct the path.',
    );
  }
  const { default: schema } = await importFile(path);
  return inFile(showPath(path), () => {
    const fields = fieldsOf(schema);
    for (const field of fields) if (field.default !== undefined) toStored(field, field.default);
    return fields;
  });
}
