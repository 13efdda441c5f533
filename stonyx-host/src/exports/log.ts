import { loadWithoutHost } from '../config/without-host.ts';

// The config defines log types, so it loads first. But if the config imports this file, each waits for
// the other until the event loop runs dry, and then this one gives way.
await new Promise((resolve, reject) => {
  const loading = loadWithoutHost();
  if (!loading) return resolve(undefined);
  process.once('beforeExit', resolve);
  loading
    .then(resolve, reject)
    .finally(() => process.off('beforeExit', resolve))
    .catch(reject);
});

export { log as default, type Log } from '../log/log.ts';
