import { loadWithoutHost } from '../config/without-host.ts';

// The config defines log types, so it loads first, unless it is itself waiting for this file.
await loadWithoutHost();

export { log as default, type Log } from '../log/log.ts';
