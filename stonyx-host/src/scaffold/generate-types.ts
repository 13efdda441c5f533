import { showPath, type TypesWriter } from '@stonyx/internal';
import type { Configured } from '../config/configure.ts';
import { log } from '../log/log.ts';
import { importPackageFile } from '../modules/import-module.ts';
import { exportedFile } from '../modules/packages.ts';

/** Has each module that can do so write the types of the app's files. Resolves with what each one did. */
export async function writeTypes({ config, modules }: Configured): Promise<ReturnType<TypesWriter>[]> {
  const written = [];
  for (const file of modules.flatMap(module => exportedFile(module, './write-types') ?? [])) {
    written.push(((await importPackageFile(file)).default as TypesWriter)(config));
  }
  return written;
}

/** Runs `stonyx generate types`. It succeeds with nothing to write, so that any app's scripts can call it. */
export async function generateTypes(app: Configured): Promise<void> {
  const written = await writeTypes(app);
  if (written.length === 0) await log.info(`No module of ${process.cwd()} has types to write.`);
  for (const { path, isChanged } of written)
    await log.info(isChanged ? `Wrote ${showPath(path)}` : `${showPath(path)} is up to date.`);
}
