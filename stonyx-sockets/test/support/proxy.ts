// A loopback TCP proxy that misbehaves on request. "Up" is from the client to the server.
import { EventEmitter, once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { Throttle } from './throttle.ts';

type Direction = 'up' | 'down';

/** Takes the payload of one binary WebSocket message, and returns the payloads to send in its place. */
type Tamper = (payload: Buffer) => Buffer[];

function readFrame(bytes: Buffer) {
  const shortLength = bytes[1] & 0x7f;
  const maskAt = 2 + (shortLength === 127 ? 8 : shortLength === 126 ? 2 : 0);
  const start = maskAt + (bytes[1] & 0x80 ? 4 : 0);
  if (bytes.length < start) return undefined;
  const length =
    shortLength < 126 ? shortLength : bytes.readUIntBE(Math.max(2, maskAt - 6), Math.min(6, maskAt - 2));
  if (bytes.length < start + length) return undefined;
  const payload = () =>
    Buffer.from(
      bytes
        .subarray(start, start + length)
        .map((byte, at) => (start > maskAt ? byte ^ bytes[maskAt + (at % 4)] : byte)),
    );
  return { isBinary: (bytes[0] & 0x0f) === 2, payload, size: start + length };
}

function binaryFrame(payload: Buffer, direction: Direction) {
  const lengthBytes = payload.length < 126 ? 0 : payload.length < 65_536 ? 2 : 8;
  const header = Buffer.alloc(2 + lengthBytes + (direction === 'up' ? 4 : 0));
  header[0] = 0x82;
  header[1] =
    (direction === 'up' ? 0x80 : 0) | (lengthBytes === 0 ? payload.length : lengthBytes === 2 ? 126 : 127);
  if (lengthBytes === 2) header.writeUInt16BE(payload.length, 2);
  if (lengthBytes === 8) header.writeUInt32BE(payload.length, 6);
  return Buffer.concat([header, payload]);
}

export async function startProxy(target: number) {
  const pipes = new Set<{ from: Socket; to: Socket; direction: Direction }>();
  const orphans = new Set<Socket>();
  const stalled = new Set<Direction>();
  const tampers: Partial<Record<Direction, Tamper>> = {};
  const events = new EventEmitter();
  const throttles: Partial<Record<Direction, Throttle>> = {};
  let isRefusing = false;

  function pipe(from: Socket, to: Socket, direction: Direction) {
    const entry = { from, to, direction };
    let unread: Buffer = Buffer.alloc(0);
    let isUpgraded = false;
    const forward = (bytes: Buffer) => {
      const count = (passed: number) => {
        proxy.carried[direction] += passed;
        events.emit('carried');
      };
      const throttle = throttles[direction];
      if (throttle) return throttle.send(to, bytes, count);
      to.write(bytes);
      count(bytes.length);
    };
    pipes.add(entry);
    from.setNoDelay().on('error', () => {});
    from.on('close', () => {
      // A stalled line does not carry the news of a close either.
      const throttle = throttles[direction];
      if (!stalled.has(direction)) {
        if (throttle) throttle.end(to);
        else to.destroySoon();
      }
      if (to.destroyed)
        for (const other of pipes) if (other.from === from || other.to === from) pipes.delete(other);
    });
    from.on('data', chunk => {
      unread = unread.length > 0 ? Buffer.concat([unread, chunk]) : chunk;
      if (!isUpgraded) {
        const headEnd = unread.indexOf('\r\n\r\n') + 4;
        if (headEnd < 4) return;
        to.write(proxy.rewriteHead(unread.toString('latin1', 0, headEnd), direction), 'latin1');
        [unread, isUpgraded] = [unread.subarray(headEnd), true];
      }
      for (let frame = readFrame(unread); frame; frame = readFrame(unread)) {
        const tamper = frame.isBinary && tampers[direction];
        if (tamper) for (const payload of tamper(frame.payload())) forward(binaryFrame(payload, direction));
        else forward(unread.subarray(0, frame.size));
        unread = unread.subarray(frame.size);
      }
    });
    if (stalled.has(direction)) from.pause();
  }

  const server = createServer(client => {
    proxy.connections++;
    events.emit('connection');
    if (isRefusing) return void client.destroy();
    const upstream = connect(proxy.target, '127.0.0.1');
    pipe(client, upstream, 'up');
    pipe(upstream, client, 'down');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const proxy = {
    port: (server.address() as AddressInfo).port,
    /** The loopback port that new links go to. */
    target,
    /** How many it has accepted so far. */
    connections: 0,
    /** The bytes that it has passed on so far, after the upgrade. */
    carried: { up: 0, down: 0 },
    async whenCarried(direction: Direction, bytes: number) {
      while (proxy.carried[direction] < bytes) await once(events, 'carried');
    },
    /** Slows one direction of all links. Call it before any data is on its way. */
    throttle(direction: Direction, bytesPerSecond: number) {
      (throttles[direction] ??= new Throttle()).bytesPerSecond = bytesPerSecond;
    },
    rewriteHead: (head: string, _direction: Direction) => head,
    nextConnection: () => once(events, 'connection'),
    /** Destroys every link. */
    cut() {
      for (const { from } of pipes) from.destroy();
      pipes.clear();
    },
    /** Ends every link for one end alone. The other end hears nothing more, as behind a router that reconnected. */
    cutFor(told: 'server' | 'client') {
      for (const { from, to, direction } of pipes) {
        from.removeAllListeners('close').removeAllListeners('data');
        if ((direction === 'up') === (told === 'server')) to.destroy();
        else orphans.add(to);
      }
      pipes.clear();
    },
    /** Stops reading, and closes nothing. */
    stall(which: Direction | 'both') {
      for (const direction of ['up', 'down'] as const)
        if (which === direction || which === 'both') stalled.add(direction);
      for (const { from, direction } of pipes) if (stalled.has(direction)) from.pause();
    },
    flow() {
      stalled.clear();
      for (const { from, to } of pipes) {
        if (from.destroyed) to.destroySoon();
        else from.resume();
      }
    },
    /** Accepts new links and closes them at once. */
    refuse(shouldRefuse = true) {
      isRefusing = shouldRefuse;
    },
    tamper(direction: Direction, tamper?: Tamper) {
      tampers[direction] = tamper;
    },
    inject(direction: Direction, payload: Buffer) {
      for (const each of pipes)
        if (each.direction === direction) each.to.write(binaryFrame(payload, direction));
    },
    async close() {
      proxy.cut();
      for (const socket of orphans) socket.destroy();
      await new Promise(resolve => server.close(resolve));
    },
  };
  return proxy;
}
