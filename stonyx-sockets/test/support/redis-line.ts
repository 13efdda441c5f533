import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { Throttle } from './throttle.ts';

/** A loopback line to a Redis, which can be slowed, and cut or held at a chosen command. */
export async function startRedisLine(target: number) {
  const sockets = new Set<Socket>();
  const throttles = [new Throttle(), new Throttle()];
  let trap: { pattern: RegExp; isExecuted: boolean; sprung(): void } | undefined;
  let hold: { pattern: RegExp; sprung(release: () => void): void } | undefined;
  let isDown = false;

  function pipe(from: Socket, to: Socket, direction: 0 | 1) {
    sockets.add(from.setNoDelay().on('error', () => {}));
    from.on('close', () => sockets.delete(from) && to.destroySoon());
    from.on('data', bytes => {
      if (direction === 0 && trap?.pattern.test(bytes.toString('latin1'))) {
        if (trap.isExecuted) to.write(bytes);
        from.destroy();
        trap.sprung();
        trap = undefined;
      } else if (direction === 0 && hold?.pattern.test(bytes.toString('latin1'))) {
        for (const socket of sockets) if (socket !== to) socket.pause();
        isDown = true;
        hold.sprung(() => {
          isDown = false;
          to.write(bytes);
          from.resume();
        });
        hold = undefined;
      } else if (throttles[direction].isInUse) throttles[direction].send(to, bytes);
      else to.write(bytes);
    });
  }

  const server = createServer(client => {
    if (isDown) return void client.destroy();
    const upstream = connect(target, '127.0.0.1');
    pipe(client, upstream, 0);
    pipe(upstream, client, 1);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const line = {
    url: `redis://127.0.0.1:${(server.address() as AddressInfo).port}`,
    /** Limits each direction, for all connections together. */
    throttle(bytesPerSecond: number) {
      for (const throttle of throttles) throttle.bytesPerSecond = bytesPerSecond;
    },
    /** Cuts the connection that next sends this, and resolves then. With `isExecuted`, only the reply is lost. */
    cutAt: (pattern: RegExp, { isExecuted }: { isExecuted: boolean }) =>
      new Promise<void>(sprung => (trap = { pattern, isExecuted, sprung })),
    /**
     * Holds back the connection that next sends this, and resolves with a function that lets it go on. The other
     * connections carry nothing more, and new ones are refused until then.
     */
    holdAt: (pattern: RegExp) => new Promise<() => void>(sprung => (hold = { pattern, sprung })),
    setDown(down: boolean) {
      isDown = down;
      if (down) for (const socket of sockets) socket.destroy();
    },
    async close() {
      line.setDown(true);
      await new Promise(resolve => server.close(resolve));
    },
  };
  return line;
}
