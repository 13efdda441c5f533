// Our server and our worker, through the public API with default settings.
import { SocketClient, SocketServer } from '@stonyx/sockets';
import { servePeer } from '../support/serve-peer.js';
import { jobsPerSecond } from './load.js';

servePeer({
  async listen() {
    await new SocketServer().init();
    return SocketServer.instance.port;
  },
  work: () => new SocketClient().init().then(() => true),
  measure: options => jobsPerSecond(() => SocketServer.instance.dispatch('noop', { n: 1 }), options),
});
