import { chromium } from 'playwright-core';
import { startStonyx } from '../../support/processes.ts';
import { findTool } from '../../support/tools.ts';

/** Runs `stonyx dev` in a folder, with a Chromium to open its playground in. */
export async function startPlayground(cwd: string, workers: number, ...flags: string[]) {
  const dev = startStonyx(['dev', '--port', '0', '--workers', String(workers), ...flags], { cwd });
  // The browser can resolve no name, so it reaches nothing but the playground's address.
  const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
  const [browser, [, url]] = await Promise.all([
    chromium.launch({ executablePath: findTool('chromium'), args }),
    dev.waitFor(/Playground: (\S+)\n/),
  ]);
  const stop = () => Promise.all([browser.close(), dev.stop('SIGINT')]);
  return { dev, browser, url, stop };
}
