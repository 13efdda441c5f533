import { loadWithoutHost } from '../config/without-host.ts';

// The config defines log types, so it is loaded first. If the config file itself imports this file, the wait
// ends without it.
await loadWithoutHost();

export { log as default, type Log } from '../log/log.ts';
