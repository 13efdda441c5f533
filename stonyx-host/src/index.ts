export type { Config } from './config/current.ts';
export type { Log } from './log/log.ts';
export { Stonyx as default, waitForModule } from './stonyx.ts';
/** `StoynxConfig` is the name, so spelt, that the original host exports. */
export type { Config as StoynxConfig } from './config/current.ts';
