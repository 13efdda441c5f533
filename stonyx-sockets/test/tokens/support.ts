import { readSettings } from '../../src/config/socket-settings.ts';
import { withGrant, withoutToken, withToken } from '../../src/tokens/list.ts';
import { withTokenStore } from '../../src/tokens/store.ts';
import { createToken } from '../../src/tokens/token.ts';
import { authKey, deferred, hurry, makeClient } from '../support/peers.ts';

/** Changes the list that a server with these settings reads, as the CLI does. */
export function tokensOf(settings: object) {
  const use = <Result>(step: Parameters<typeof withTokenStore<Result>>[1]) =>
    withTokenStore(readSettings({ authKey, ...settings }), step);
  return {
    use,
    async add(name: string, handlers = ['work'], labels = {}) {
      const token = createToken();
      await use(store =>
        store.update(list => withToken(list, { name, handlers, labels }, token, Date.now())),
      );
      return token;
    },
    grant: (name: string, changes: Parameters<typeof withGrant>[2]) =>
      use(store => store.update(list => withGrant(list, name, changes))),
    revoke: (name: string) => use(store => store.update(list => withoutToken(list, name, Date.now()))),
  };
}

/** A worker that has the token and no shared key. `gaveUp` resolves with the reason why it stopped. */
export function makeTokenWorker(server: { port?: number }, token: string, handlers = {}, settings = {}) {
  const client = hurry(makeClient(server, handlers, { token, authKey: undefined, ...settings }));
  const gaveUp = deferred<{ code: string; message: string }>();
  client.onGaveUp = cause => gaveUp.resolve(cause as never);
  return Object.assign(client, { gaveUp });
}

export async function startTokenWorker(...args: Parameters<typeof makeTokenWorker>) {
  const client = makeTokenWorker(...args);
  await client.init();
  return client;
}
