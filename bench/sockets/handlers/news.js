import { Handler } from '@stonyx/sockets';

export default class News extends Handler {
  client() {
    this.client.onNews();
  }
}
