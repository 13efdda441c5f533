import QUnit from 'qunit';
import { closeAll, makeServer, nextCall, startClient, startServer } from './support/peers.ts';

const { module, test } = QUnit;

async function startTeam(size: number) {
  const server = await startServer({ echo: { server: data => data } });
  const members: { client; notes: unknown[] }[] = [];
  for (let id = 1; id <= size; id++) {
    const notes: unknown[] = [];
    members.push({
      notes,
      client: await startClient(server, { note: { client: data => void notes.push(data) } }),
    });
    server.clientMap.get(id)!.meta.team = 'red';
  }
  /** An answer arrives after the messages that were sent before it. */
  const received = () =>
    Promise.all(members.map(async ({ client, notes }) => (await client.request('echo'), notes)));
  return { server, members, received };
}

module('clientMap decides who gets a message', hooks => {
  hooks.afterEach(closeAll);

  test('a client that was removed or marked as logged out gets none', async assert => {
    const { server, received } = await startTeam(3);
    server.clientMap.delete(1);
    server.clientMap.get(2)!.__authenticated = false;
    server.broadcast('note', 'all');
    assert.true(server.sendToByMeta('team', 'red', 'note', 'first'));
    server.clientMap = new Map();
    server.broadcast('note', 'nobody');
    assert.false(server.sendToByMeta('team', 'red', 'note', 'nobody'));
    assert.deepEqual(await received(), [[], [], ['all', 'first']]);
  });

  test('a client under two keys gets one, and a key that outlived its link is passed over', async assert => {
    const { server, members, received } = await startTeam(2);
    const [gone, kept] = server.clientMap.values();
    server.clientMap = new Map(Object.entries({ gone, kept, again: kept }));
    members.shift()!.client.close();
    await nextCall(server, 'onClientDisconnect');
    server.broadcast('note', 'all');
    server.sendToByMeta('team', 'red', 'note', 'first');
    assert.deepEqual(await received(), [['all', 'first']]);
  });

  test("an object of the app's own gets them through its send()", async assert => {
    for (const server of [makeServer(), await startServer()]) {
      const sent: unknown[] = [];
      const standIn = { meta: { team: 'red' }, send: message => sent.push(message) };
      server.clientMap.set('stranger', standIn as never);
      server.clientMap.set('own', { ...standIn, __authenticated: true } as never);
      server.broadcast('note', 1);
      server.sendToByMeta('team', 'red', 'note', 2);
      server.sendTo('own', 'note', 3);
      assert.deepEqual(
        sent,
        [1, 2, 3].map(response => ({ request: 'note', response })),
      );
    }
  });
});
