// Ends an app's process, and its children, once its parent is gone. It has a thread to itself, so that
// it works even while the app is stuck in a loop. Windows ends children with their parent by itself.
import { workerData } from 'node:worker_threads';

const CHECK_EVERY_MS = 250;

setInterval(() => {
  if (process.ppid !== workerData) process.kill(-process.pid, 'SIGKILL');
}, CHECK_EVERY_MS);
