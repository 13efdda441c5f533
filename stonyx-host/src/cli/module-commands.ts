import { join } from 'node:path';
import { isRecord, messageOf, type ModuleCommand } from '@stonyx/internal';
import { log } from '../log/log.ts';
import { declaredPackages } from '../modules/find-modules.ts';
import { importPackageFile } from '../modules/import-module.ts';
import { exportedFile, findPackage, hostFolder, readPackage, type Package } from '../modules/packages.ts';

export interface ProvidedCommand {
  command: ModuleCommand;
  /** The package that it comes from. */
  provider: string;
}

async function commandsOf(found: Package): Promise<[string, ModuleCommand][]> {
  const path = exportedFile(found, './commands');
  if (!path) return [];
  try {
    const { default: commands } = await importPackageFile(path);
    return Object.entries(isRecord(commands) ? commands : {}).filter(
      (entry): entry is [string, ModuleCommand] => isRecord(entry[1]) && typeof entry[1].run === 'function',
    );
  } catch (error) {
    log.record('warn', `The commands of ${found.name} could not be loaded: ${messageOf(error)}`);
    return [];
  }
}

/** Finds the commands that the app's packages provide. If two have the same name, the first one keeps it. */
export async function findModuleCommands(
  rootPath: string,
  builtInNames: string[],
): Promise<Map<string, ProvidedCommand>> {
  const commands = new Map<string, ProvidedCommand>();
  for (const [provider, found] of declaredPackages(rootPath)) {
    for (const [name, command] of found ? await commandsOf(found) : []) {
      const owner = builtInNames.includes(name) ? 'stonyx' : commands.get(name)?.provider;
      if (owner)
        log.record('warn', `The command "${name}" of ${provider} is ignored: ${owner} has one by that name.`);
      else commands.set(name, { command, provider });
    }
  }
  // `simulate` is for bots that are not Stonyx apps, so it also comes from the simulator beside this host.
  if (!commands.has('simulate')) {
    const simulator =
      findPackage('@stonyx/simulator', hostFolder) ?? readPackage(join(hostFolder, '..', 'stonyx-simulator'));
    const command = simulator && new Map(await commandsOf(simulator)).get('simulate');
    if (command) commands.set('simulate', { command, provider: '@stonyx/simulator' });
  }
  return commands;
}
