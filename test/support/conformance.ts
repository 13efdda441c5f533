import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';

/** A test against outside data, which is not part of this repository. */
export function conformanceTest(
  name: string,
  file: string,
  run: (assert: Assert, data) => void | Promise<void>,
) {
  const folder = process.env.CONFORMANCE_DIR;
  if (!folder) return QUnit.skip(`${name} (set CONFORMANCE_DIR to a folder that holds ${file})`);
  QUnit.test(name, assert => run(assert, JSON.parse(readFileSync(join(folder, file), 'utf8'))));
}
