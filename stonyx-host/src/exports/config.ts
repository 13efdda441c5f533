import { awaitConfig } from '../config/without-host.ts';

await awaitConfig();

export { currentConfig as default } from '../config/current.ts';
/** `StoynxConfig` is the name, so spelt, that the original host exports. */
export type { Config as StoynxConfig } from '../config/current.ts';
