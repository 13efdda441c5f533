import { randomBytes } from 'node:crypto';
import { Handler } from '@stonyx/sockets';

export default class Make extends Handler {
  client(bytes) {
    return randomBytes(bytes);
  }
}
