import { SocketError } from '../../errors.ts';
import type { JobTools } from './types.ts';

function refuse(method: keyof JobTools): Promise<never> {
  const problem = `job.${method} works only in the client() method of a worker's handler.`;
  return Promise.reject(new SocketError('INVALID_HANDLER', { problem, fix: 'Move the call there.' }));
}

/** The tools of `server()` and of a login, which take no slot and so have nothing to clean up after them. */
export class NoTools implements JobTools {
  exec(): Promise<never> {
    return refuse('exec');
  }

  folder(): Promise<never> {
    return refuse('folder');
  }

  download(): Promise<never> {
    return refuse('download');
  }
}
