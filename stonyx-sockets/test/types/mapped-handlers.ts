import { Handler, SocketClient, SocketServer, type Connection, type Job } from '@stonyx/sockets';
import { z } from 'zod';

class Draw extends Handler {
  static schema = z.object({ size: z.number().default(64), palette: z.enum(['fire', 'ice']) });

  async client({ size }: z.output<typeof Draw.schema>, job: Job) {
    job.progress({ done: 0, total: size });
    return { png: Buffer.alloc(size) };
  }
}

class Add extends Handler {
  server([left, right]: [number, number], client: Connection) {
    client.send({ request: 'draw', response: client.meta.user });
    return left + right;
  }
}

class Status extends Handler {
  client() {
    return { load: 1 };
  }
}

class Chat extends Handler {
  async *client(prompt: string, job: Job) {
    yield (await job.ask(prompt, ['Yes', 'No'] as const)) ?? '';
    return { tokens: 1 };
  }
}

declare module '@stonyx/sockets' {
  interface Handlers {
    draw: typeof Draw;
    add: Add;
    chat: typeof Chat;
    status: typeof Status;
  }
}

type Same<Left, Right> =
  (<T>() => T extends Left ? 1 : 2) extends <T>() => T extends Right ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): { is<Expected>(proof: Same<Actual, Expected>): void };

const [server, client] = [new SocketServer(), new SocketClient()];

typeOf(await client.request('add', [1, 2], { timeout: 5 })).is<number>(true);
typeOf(await server.dispatch('draw', { palette: 'ice' }, { attempts: 2 })).is<{ png: Buffer<ArrayBuffer> }>(
  true,
);
typeOf(await server.request(1, 'status')).is<{ load: number }>(true);
typeOf(await server.dispatch('chat', 'Hi', { onOutput: text => text.length })).is<{ tokens: number }>(true);
for (const outcome of await server.gather('status')) {
  if (outcome.ok) typeOf(outcome.value).is<{ load: number }>(true);
}

// @ts-expect-error The name is misspelt.
await server.dispatch('drew', { palette: 'ice' });
// @ts-expect-error It has no client() method.
await server.dispatch('add', [1, 2]);
// @ts-expect-error It has no server() method.
await client.request('status');
// @ts-expect-error The schema allows no such palette.
await server.dispatch('draw', { palette: 'mud' });
// @ts-expect-error The data is required.
await client.request('add');
// @ts-expect-error The data has the wrong shape.
await client.request('add', ['1', 2]);
// @ts-expect-error Only a dispatch has attempts.
await client.request('add', [1, 2], { attempts: 2 });
