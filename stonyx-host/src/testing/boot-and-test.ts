// This file is the child process of `stonyx test`. Its first argument is the path of QUnit's command, and the
// rest go to QUnit.
import Module, { createRequire } from 'node:module';
import { dirname, isAbsolute, join } from 'node:path';
import { enableTypeScript } from '@stonyx/internal';
import { exit, reportFailure } from '../cli/exit.ts';
import { configure, readAppConfig } from '../config/configure.ts';
import { importEarlyModules } from '../modules/import-module.ts';
import { moduleSet, Stonyx } from '../stonyx.ts';

/**
 * QUnit loads a test file with require(), and falls back to import() only if that fails. This makes it fail,
 * because a required file cannot await the config, and required TypeScript gets its own copy of every
 * singleton.
 */
function makeQUnitImportFiles(qunitBin: string): void {
  const fileLoader = join(dirname(qunitBin), '..', 'src', 'cli', 'run.js');
  // oxlint-disable-next-line typescript/unbound-method -- It is called with its own `this` below.
  const { require } = Module.prototype;
  Module.prototype.require = function (this: Module, id: string): unknown {
    if (this.filename === fileLoader && isAbsolute(id)) {
      throw Object.assign(new Error(`Import ${id}.`), { code: 'ERR_REQUIRE_ESM' });
    }
    return require.call(this, id);
  };
}

async function finish(code: number): Promise<never> {
  await moduleSet.shutdown();
  return exit(code);
}

function fail(error: unknown): Promise<never> {
  reportFailure(error);
  return finish(1);
}

try {
  const [qunitBin = ''] = process.argv.splice(2, 1);
  await importEarlyModules(process.cwd());
  await enableTypeScript();
  const { config } = await configure(await readAppConfig(), process.cwd());
  new Stonyx(config, process.cwd());
  // Tests that need the modules wait for them with setupIntegrationTests().
  const booted = Stonyx.ready?.catch(fail);

  makeQUnitImportFiles(qunitBin);
  createRequire(import.meta.url)(qunitBin);
  const { QUnit } = globalThis as { QUnit?: { done(callback: () => unknown): void } };
  QUnit?.done(async () => {
    // A boot that fails must fail the run, even if no test waited for it.
    await booted;
    await finish(Number(process.exitCode ?? 0));
  });
} catch (error) {
  await fail(error);
}
