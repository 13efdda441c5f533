import { Handler } from '@stonyx/sockets';

export default class Echo extends Handler {
  server(data) {
    return data;
  }
}
