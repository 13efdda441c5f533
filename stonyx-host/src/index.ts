export type { Config } from './config/current.ts';
export type { Log } from './log/log.ts';
export { Stonyx as default, waitForModule } from './stonyx.ts';
