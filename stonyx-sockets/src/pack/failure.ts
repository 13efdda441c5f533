import { SocketError } from '../errors.ts';

export function packFailed(problem: string, fix: string): SocketError {
  return new SocketError('PACK_FAILED', { problem, fix });
}
