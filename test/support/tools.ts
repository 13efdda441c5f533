import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import QUnit from 'qunit';

export function findTool(name: string) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map(folder => join(folder, name))
    .find(existsSync);
}

/** Declares tests that need a program from the system. Without it they are skipped, unless REQUIRE_TOOLS is set. */
export function moduleNeeding(tool: string, name: string, declare: (hooks: NestedHooks) => void) {
  if (findTool(tool)) return QUnit.module(name, declare);
  if (process.env.REQUIRE_TOOLS) throw new Error(`${tool} is required, and is not on the PATH.`);
  QUnit.skip(`${name} (install ${tool} to run these)`);
}
