import { availableParallelism, freemem, loadavg, totalmem } from 'node:os';
import { Handler } from '@stonyx/sockets';

export default class Status extends Handler {
  client() {
    return {
      load: loadavg()[0] ?? 0,
      processors: availableParallelism(),
      usedBytes: totalmem() - freemem(),
      totalBytes: totalmem(),
      uptimeSeconds: process.uptime(),
    };
  }
}

// With this, the compiler checks the name, the input and the result of every call to the handler.
declare module '@stonyx/sockets' {
  interface Handlers {
    status: typeof Status;
  }
}
