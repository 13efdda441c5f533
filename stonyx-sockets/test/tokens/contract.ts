// What tokens promise, whether the list is in a file or in Redis.
import { randomUUID } from 'node:crypto';
import QUnit from 'qunit';
import { diagnostics, type WorkerChange } from '@stonyx/internal';
import { eventually } from '../../../test/support/eventually.ts';
import { ServerSession } from '../../src/server/session.ts';
import { createToken } from '../../src/tokens/token.ts';
import type { startSystem } from '../jobs/harness.ts';
import { closeLater, deferred, failureOf, proxyFor, startClient, whenAborted } from '../support/peers.ts';
import { makeTokenWorker, startTokenWorker, tokensOf } from './support.ts';

const { test } = QUnit;
/** No test lasts this long, so a job that waits out a grace fails its test. */
const LONG_GRACE = { workerGrace: 3_600_000, jobTimeout: 7_200_000 };

export function declareTokenContract(start: (settings?: object) => ReturnType<typeof startSystem>) {
  async function startWithTokens(settings = {}) {
    const system = await start(settings);
    const online = (name: string) =>
      eventually(async () => (await system.front.workers()).find(worker => worker.name === name));
    return { ...system, online, tokens: tokensOf(system.shared) };
  }

  test('the server fixes the name, labels and handlers, at the login and after it', async assert => {
    const { front, back, tokens, online, handlersFor, addWorker } = await startWithTokens();
    const published = new Map<string, unknown>();
    const record = ({ name, login }: WorkerChange) => void published.set(name, login);
    diagnostics.worker.subscribe(record);
    closeLater(() => diagnostics.worker.unsubscribe(record));
    await addWorker('own');
    const token = await tokens.add('lent', ['name', 'absent'], { gpu: 'small' });
    const claims = { name: 'own', labels: { gpu: 'big', trusted: true } };
    const lent = await startTokenWorker(back, token, handlersFor('lent'), claims);
    const fixed = { name: 'lent', login: 'token', labels: { gpu: 'small' }, handlers: ['name'] };
    assert.propContains(await online('lent'), fixed);
    assert.strictEqual((await online('own'))!.login, 'shared key');
    assert.deepEqual(Object.fromEntries(published), { own: 'shared key', lent: 'token' });
    assert.true(lent.log.lines.some(line => line.endsWith('as lent.')));
    await lent.log.line(/warn: .*ignores its own name \(SOCKET_NAME\) and labels \(SOCKET_LABELS\)/);

    // A hot reload sends the announcement again.
    const connection = [...back.clientMap.values()].find(client => client.workerName === 'lent')!;
    Object.assign(connection.meta, { name: 'own', trusted: true });
    ServerSession.of(connection)!.received({
      worker: { ...claims, handlers: ['name', 'echo'], concurrency: 7 },
    });
    const changed = await eventually(async () =>
      (await front.workers()).find(each => each.concurrency === 7),
    );
    assert.deepEqual(changed, { ...fixed, concurrency: 7, running: 0, draining: false });

    const workersOf = async (name: string) => (await front.gather(name)).map(outcome => outcome.worker);
    assert.deepEqual([await workersOf('name'), await workersOf('echo')], [['lent', 'own'], ['own']]);
    assert.strictEqual(await front.dispatch('name', 0, { where: { name: 'own' } }), 'own');
    for (const [name, where] of [
      ['echo', { name: 'lent' }],
      ['name', { trusted: true }],
    ] as const)
      assert.strictEqual((await failureOf(front.dispatch(name, 0, { where }))).code, 'NO_WORKER');

    const notice = deferred();
    front.onNotice = notice.resolve;
    await lent.notify('hello');
    assert.propContains(await notice, { worker: 'lent', name: 'hello' });

    lent.close();
    const away = await eventually(async () =>
      (await front.workers({ offline: true })).find(each => !each.online),
    );
    assert.propContains(away, fixed);
  });

  test('a changed grant applies to a live link, and a running job carries on', async assert => {
    const { front, back, tokens, online, handlersFor, run } = await startWithTokens();
    const token = await tokens.add('lent', ['work'], { old: 'yes' });
    const lent = await startTokenWorker(back, token, handlersFor('lent'));
    await online('lent');
    const { socket } = lent;
    const adviceFor = async (name: string, where = {}) =>
      (await failureOf(front.dispatch(name, 0, { where }))).message;
    assert.true((await adviceFor('name')).includes('worker:grant lent --handlers'));
    assert.true((await adviceFor('work', { gpu: 'big' })).includes('worker:grant lent --labels'));
    const running = front.dispatch('work');
    const { finish } = await run(0);

    await tokens.grant('lent', { handlers: ['name'], labels: { gpu: 'big' } });
    await eventually(async () => (await online('lent'))!.handlers.join() === 'name');
    assert.strictEqual(await front.dispatch('name', 0, { where: { gpu: 'big' } }), 'lent');
    assert.strictEqual((await failureOf(front.dispatch('work'))).code, 'NO_WORKER');
    const [connection] = back.clientMap.values();
    assert.strictEqual((await failureOf(back.request(connection.id, 'work'))).code, 'UNKNOWN_HANDLER');
    assert.deepEqual(connection.meta, { name: 'lent', gpu: 'big' });
    finish('done');
    assert.deepEqual([await running, lent.socket === socket], ['done', true]);
  });

  test('every server can tell that a worker rests', async assert => {
    const { front, back, tokens, online, addWorker } = await startWithTokens();
    await addWorker('good', {}, front);
    const broken = { echo: { client: () => Promise.reject(new Error('out of tea')) } };
    await startTokenWorker(back, await tokens.add('lent', ['echo']), broken);
    const echoOn = (name: string) => front.dispatch('echo', 0, { where: { name } }).catch(() => {});
    await online('lent');
    await echoOn('good');
    for (let count = 0; count < 5; count++) await echoOn('lent');
    // These jobs could go to either, which is what a worker rests from. One alone would never leave its server.
    const resting = await eventually(async () => {
      await Promise.allSettled(Array.from({ length: 8 }, () => front.dispatch('echo')));
      return (await online('lent'))!.resting;
    });
    assert.deepEqual([resting, (await online('good'))!.resting], [['echo'], undefined]);
  });

  test('a broadcast reaches a worker only under a name that its token grants', async assert => {
    const { front, back, tokens } = await startWithTokens();
    const heard: string[] = [];
    const last = deferred();
    await startTokenWorker(back, await tokens.add('lent', ['news']), {
      secret: { client: () => void heard.push('secret') },
      news: { client: () => last.resolve() },
    });
    front.broadcast('secret');
    front.broadcast('news');
    await last;
    assert.deepEqual(heard, []);
  });

  test('revoking ends the links on every server, and the jobs go on with no grace', async assert => {
    const { front, back, tokens, online, handlersFor, addWorker, run, runs } =
      await startWithTokens(LONG_GRACE);
    const token = await tokens.add('lent', ['work']);
    const lent = await startTokenWorker(back, token, handlersFor('lent'));
    const twin = await startTokenWorker(front, token);
    await online('lent');
    const stored = () => ({ id: randomUUID(), keep: true });
    const retried = front.jobs!.dispatch('work', 'twice', { ...stored(), attempts: 2 });
    const lost = failureOf(front.jobs!.dispatch('work', 'once', stored()));
    await run(1);
    await addWorker('own');
    await front.log.line(/warn: 2 workers are online as lent/);

    await tokens.revoke('lent');
    for (const worker of [lent, twin]) {
      const { code, message } = await worker.gaveUp;
      assert.deepEqual([code, /has revoked this worker's token/.test(message)], ['TOKEN_REFUSED', true]);
    }
    await Promise.all(runs.slice(0, 2).map(({ job }) => whenAborted(job.signal)));
    const second = await run(2);
    second.finish('done');
    assert.deepEqual([second.worker, await retried, (await lost).code], ['own', 'done', 'OUTCOME_UNKNOWN']);
    await eventually(async () => (await front.workers({ offline: true })).length === 1);

    const refusal = await failureOf(makeTokenWorker(front, token).init());
    assert.true(/has revoked/.test(refusal.message), refusal.message);
    await startTokenWorker(back, await tokens.add('lent'));
  });

  test('a job stops waiting for a worker that is revoked while it is away', async assert => {
    const { front, back, tokens, online, handlersFor, run } = await startWithTokens(LONG_GRACE);
    const proxy = await proxyFor(back);
    const lent = await startTokenWorker(proxy, await tokens.add('lent'), handlersFor('lent'));
    await online('lent');
    const waiting = deferred();
    const options = { id: randomUUID(), keep: true, onWaiting: waiting.resolve };
    const lost = failureOf(front.jobs!.dispatch('work', 0, options));
    const { job } = await run(0);
    proxy.refuse();
    proxy.cut();
    await waiting;
    await tokens.revoke('lent');
    assert.strictEqual((await lost).code, 'OUTCOME_UNKNOWN');

    proxy.refuse(false);
    assert.strictEqual((await lent.gaveUp).code, 'TOKEN_REFUSED');
    await whenAborted(job.signal);
  });

  test('a kept job follows its worker to a new link', async assert => {
    const { front, back, tokens, online, handlersFor, run, runs } = await startWithTokens(LONG_GRACE);
    const proxy = await proxyFor(back);
    const address = [proxy.port, front.port].map(port => `ws://127.0.0.1:${port}`);
    const lent = await startTokenWorker(proxy, await tokens.add('lent'), handlersFor('lent'), { address });
    await online('lent');
    const result = front.jobs!.dispatch('work', 0, { id: randomUUID(), keep: true });
    await run(0);
    await lent.reconnect();
    runs[0].finish('kept');
    assert.deepEqual([await result, runs.length], ['kept', 1]);
    assert.deepEqual(
      front.log.lines.filter(line => line.includes('workers are online as')),
      [],
    );
  });

  test("an unknown token is refused for good, and so is the shared key under a token's name", async assert => {
    const { back, tokens, addWorker } = await startWithTokens();
    const stranger = makeTokenWorker(back, createToken());
    assert.true(/the token is unknown/.test((await failureOf(stranger.init())).message));
    assert.strictEqual((await stranger.gaveUp).code, 'TOKEN_REFUSED');

    await addWorker('attic');
    await tokens.add('attic');
    await back.log.line(/warn: attic is online with the shared key, and that name now has a token/);
    const { code, message } = await failureOf(startClient(back, {}, { name: 'ATTIC' }));
    assert.deepEqual([code, /that name belongs to a token/.test(message)], ['LOGIN_REFUSED', true]);
    await back.log.line(/warn: Refused a worker .* calls itself ATTIC/);
  });

  test('changes that are made at the same time are all kept', async assert => {
    const { tokens } = await startWithTokens();
    const names = ['a', 'b', 'c', 'd', 'e', 'f'];
    await tokens.add('old');
    await Promise.all([...names.map(name => tokens.add(name)), tokens.revoke('old')]);
    const list = (await tokens.use(store => store.read()))!;
    assert.deepEqual([list.tokens.map(token => token.name).sort(), list.revoked.length], [names, 1]);
  });
}
