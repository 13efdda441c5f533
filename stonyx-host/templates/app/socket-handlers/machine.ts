import { availableParallelism, freemem } from 'node:os';
import { Handler } from '@stonyx/sockets';

export default class Machine extends Handler {
  // client() runs on a worker.
  client({ about }: { about: 'memory' | 'processors' }) {
    return about === 'memory'
      ? `This worker has ${Math.round(freemem() / 2 ** 20)} MiB of memory free.`
      : `This worker can use ${availableParallelism()} processors.`;
  }
}
