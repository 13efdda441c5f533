// Each contender can listen and connect, through its public API and with its default settings. The
// exception is Socket.IO's limit of 1 MB for a message, which is raised for the large upload.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:https';
import { fileURLToPath } from 'node:url';

const host = '127.0.0.1';

function stonyx(protocol) {
  const load = async settings => {
    const { default: config } = await import('stonyx/config');
    const handlerDir = fileURLToPath(new URL('handlers', import.meta.url));
    config.sockets = { handlerDir, protocol, host, authKey: 'a key for this benchmark', ...settings };
    return import('@stonyx/sockets');
  };
  return {
    async listen() {
      const { SocketServer } = await load({ port: 0 });
      const server = new SocketServer();
      await server.init();
      return {
        port: server.port,
        broadcast: data => server.broadcast('news', data),
        runJob: bytes => server.dispatch('make', bytes, { timeout: 600_000 }),
      };
    },
    async connect({ port }, onNews) {
      const { SocketClient } = await load({ address: `ws://${host}:${port}` });
      SocketClient.instance = null;
      const client = Object.assign(new SocketClient(), { onNews });
      await client.init();
      return data => client.request('echo', data);
    },
  };
}

const socketIo = {
  async listen({ cert, key, maxMessageBytes }) {
    const { Server } = await import('socket.io');
    const https = createServer({ cert, key });
    const server = new Server(https, {
      transports: ['websocket'],
      ...(maxMessageBytes && { maxHttpBufferSize: maxMessageBytes }),
    });
    server.on('connection', socket => socket.on('echo', (data, acknowledge) => acknowledge(data)));
    await once(https.listen(0, host), 'listening');
    return {
      port: https.address().port,
      broadcast: data => server.emit('news', data),
      runJob: bytes => [...server.sockets.sockets.values()][0].emitWithAck('make', bytes),
    };
  },
  async connect({ port, cert }, onNews) {
    const { io } = await import('socket.io-client');
    const socket = io(`wss://${host}:${port}`, { transports: ['websocket'], ca: cert, forceNew: true });
    socket.on('news', onNews);
    socket.on('make', (bytes, acknowledge) => acknowledge(randomBytes(bytes)));
    await new Promise((resolve, reject) => socket.once('connect', resolve).once('connect_error', reject));
    return data => socket.emitWithAck('echo', data);
  },
};

const plainWs = {
  async listen() {
    const { WebSocketServer } = await import('ws');
    const server = new WebSocketServer({ port: 0, host });
    server.on('connection', socket =>
      socket.on('message', text => socket.send(JSON.stringify(JSON.parse(text)))),
    );
    await once(server, 'listening');
    const broadcast = data => {
      const text = JSON.stringify({ data });
      for (const socket of server.clients) socket.send(text);
    };
    return { port: server.address().port, broadcast };
  },
  async connect({ port }, onNews) {
    const { WebSocket } = await import('ws');
    const socket = new WebSocket(`ws://${host}:${port}`);
    const pending = new Map();
    let lastId = 0;
    socket.on('message', text => {
      const { id, data } = JSON.parse(text);
      (id ? pending.get(id) : onNews)(data);
      pending.delete(id);
    });
    await once(socket, 'open');
    return data =>
      new Promise(resolve => {
        pending.set(++lastId, resolve);
        socket.send(JSON.stringify({ id: lastId, data }));
      });
  },
};

export const contenders = {
  'Stonyx Relay, protocol 2': stonyx('auto'),
  'Socket.IO over TLS': socketIo,
  'ws with JSON, unencrypted': plainWs,
  'Stonyx Relay, protocol 1': stonyx('1'),
};
