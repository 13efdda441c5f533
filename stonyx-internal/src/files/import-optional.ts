import { StonyxError } from '../errors/coded-error.ts';
import { codeOf, messageOf } from '../errors/unknown-values.ts';

/** Loads an optional peer dependency. If it is missing, the error says what to install. */
export async function importOptional<Module>(
  load: () => Promise<Module>,
  { name, neededBy, fix = `Run "npm install ${name}".` }: { name: string; neededBy: string; fix?: string },
): Promise<Module> {
  try {
    return await load();
  } catch (error) {
    if (codeOf(error) !== 'ERR_MODULE_NOT_FOUND' || !messageOf(error).includes(`'${name}'`)) throw error;
    throw new StonyxError('PACKAGE_MISSING', {
      problem: `${neededBy} needs the package ${name}, which is not installed.`,
      fix,
    });
  }
}
