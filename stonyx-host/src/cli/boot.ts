import { settingsFromEnvironment } from '@stonyx/internal';
import { readAppConfig } from '../config/configure.ts';
import { settingsTable } from '../config/host-settings.ts';
import { beforeBootDeadline } from '../modules/boot-deadline.ts';
import { importEarlyModules } from '../modules/import-module.ts';
import { Stonyx, type BootOptions } from '../stonyx.ts';

/** Boots the app in the working directory, up to the end of every module's `init()`. */
export async function bootApp(options?: BootOptions): Promise<void> {
  await importEarlyModules(process.cwd(), options?.only);
  const startedAt = performance.now();
  const config = await beforeBootDeadline(readAppConfig(), {
    timeout: settingsFromEnvironment(settingsTable).bootTimeout,
    startedAt: () => startedAt,
    waitingFor: () => 'the config file',
  });
  new Stonyx(config, process.cwd(), options);
  await Stonyx.ready;
}
