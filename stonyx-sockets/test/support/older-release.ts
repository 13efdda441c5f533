// Peers that know only protocol 1 as its first releases spoke it. They share no code with src.
import { createCipheriv, createDecipheriv, randomBytes, scryptSync } from 'node:crypto';
import { on, once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { WebSocket, WebSocketServer } from 'ws';
import { authKey, closeLater } from './peers.ts';

const globalKey = scryptSync(authKey, 'stonyx-sockets', 32);

function speak(socket: WebSocket, isEncrypted: boolean) {
  const arrivals = on(socket, 'message', { close: ['close'] });
  const peer = {
    socket,
    key: globalKey as Buffer,
    closed: new Promise<[number, string]>(resolve =>
      socket.on('close', (code, reason) => resolve([code, String(reason)])),
    ),
    send(message: unknown) {
      if (!isEncrypted) return socket.send(JSON.stringify(message));
      const iv = randomBytes(12);
      const cipher = createCipheriv('aes-256-gcm', peer.key, iv);
      const ciphertext = Buffer.concat([cipher.update(JSON.stringify(message)), cipher.final()]);
      socket.send(Buffer.concat([iv, cipher.getAuthTag(), ciphertext]));
    },
    /** Undefined once the socket has closed. */
    async next() {
      const { done, value } = await arrivals.next();
      if (done) return undefined;
      const [bytes, isBinary] = value;
      if (isBinary !== isEncrypted) throw new Error('The wrong kind of WebSocket message arrived.');
      if (!isEncrypted) return JSON.parse(bytes);
      const decipher = createDecipheriv('aes-256-gcm', peer.key, bytes.subarray(0, 12)).setAuthTag(
        bytes.subarray(12, 28),
      );
      return JSON.parse(Buffer.concat([decipher.update(bytes.subarray(28)), decipher.final()]).toString());
    },
    async ask(message: unknown) {
      peer.send(message);
      return peer.next();
    },
    async logIn(data = {}, fields = {}) {
      const reply = await peer.ask({ request: 'auth', data: { authKey, ...data }, ...fields });
      if (reply?.sessionKey) peer.key = Buffer.from(reply.sessionKey, 'base64');
      return reply;
    },
  };
  return peer;
}

/** Connects, and does not log in. */
export async function olderClient({ port }: { port?: number }, { encryption = true, ...options } = {}) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}`, options);
  const client = speak(socket, encryption);
  closeLater(() => socket.terminate());
  await once(socket, 'open');
  return client;
}

/** Closes the link on anything that it does not understand, and keeps what it received in `seen`. */
export async function olderServer(
  handlers: Record<string, (data, peer) => unknown>,
  { encryption = true } = {},
) {
  const server = new WebSocketServer({ port: 0, host: '127.0.0.1' });
  const seen: { request?: string }[] = [];
  const serve = async (socket: WebSocket) => {
    const peer = speak(socket, encryption);
    for (let message = await peer.next(); message; message = await peer.next()) {
      const { request, data } = message;
      seen.push(message);
      if (request === 'auth') {
        const sessionKey = randomBytes(32);
        peer.send({
          request,
          response: 'success',
          sessionKey: encryption ? sessionKey.toString('base64') : undefined,
        });
        peer.key = sessionKey;
      } else {
        const response = request === 'heartBeat' || handlers[request](data, peer);
        if (response != null) peer.send({ request, response });
      }
    }
  };
  server.on('connection', socket => serve(socket).catch(() => socket.close()));
  closeLater(() => {
    for (const socket of server.clients) socket.terminate();
    server.close();
  });
  await once(server, 'listening');
  return { port: (server.address() as AddressInfo).port, seen };
}
