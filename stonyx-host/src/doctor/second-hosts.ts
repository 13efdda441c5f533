import { showPath } from '@stonyx/internal';
import { dependencyNames, findPackage, hostFolder, readPackage, type Package } from '../modules/packages.ts';

export const ONE_HOST_FIX =
  'With this project installed from its tarballs, add "overrides": { "stonyx": "$stonyx" } to package.json, delete node_modules and package-lock.json, and run "npm install".';

/**
 * Names each package that would import another copy of the host. That copy is never started, so the package
 * gets no config and no logger. The search follows `@stonyx/*` and `stonyx-*` packages only.
 */
export function findSecondHosts(rootPath: string): string[] {
  const root = readPackage(rootPath);
  const reached = new Map<string, Package>(root && [[root.folder, root]]);
  const problems: string[] = [];
  for (const each of reached.values()) {
    const fields = ['dependencies', each === root ? 'devDependencies' : 'peerDependencies'];
    const names = dependencyNames(each, ...fields);
    for (const name of names.filter(candidate => /^(@stonyx\/|stonyx-)/.test(candidate))) {
      const found = findPackage(name, each.folder);
      if (found && !reached.has(found.folder)) reached.set(found.folder, found);
    }
    const host = each !== root && names.includes('stonyx') && findPackage('stonyx', each.folder);
    if (host && host.folder !== hostFolder)
      problems.push(
        `${each.name} uses a second copy of stonyx, in ${showPath(host.folder)}, so it gets no config or logger.`,
      );
  }
  return problems;
}
