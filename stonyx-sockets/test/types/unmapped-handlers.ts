import { AuthHandler, Handler, SocketClient, SocketServer, type Connection } from '@stonyx/sockets';

export class Auth extends AuthHandler {
  server(data: unknown, client: Connection) {
    client.meta = { trusted: true };
    return super.server(data, client);
  }
}

export class Open extends Handler {
  static skipAuth = true;

  server(_data: unknown, client: Connection) {
    this._serverRef.clientMap.set(client.id, client);
    client.on('close', () => this._serverRef.broadcast('left', client.id));
  }
}

export class Unchecked extends Handler {
  // @ts-expect-error A schema must be a Standard Schema.
  static schema: typeof Handler.schema = { size: 'number' };
}

declare const anyName: string;
await new SocketServer().dispatch(anyName, { any: 'data' }, { where: { gpu: true } });

const result = await new SocketClient().request('anything');
// @ts-expect-error With no map, a result is unknown until it has been checked.
result.toString();
