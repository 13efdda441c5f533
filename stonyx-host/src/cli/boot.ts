import { readAppConfig } from '../config/configure.ts';
import { Stonyx, type BootOptions } from '../stonyx.ts';

/** Boots the app in the working directory, up to the end of every module's `init()`. */
export async function bootApp(options?: BootOptions): Promise<void> {
  new Stonyx(await readAppConfig(), process.cwd(), options);
  await Stonyx.ready;
}
