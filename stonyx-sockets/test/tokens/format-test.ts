import QUnit from 'qunit';
import { recordingLogger } from '../../../test/support/recording-logger.ts';
import { credentialsOf } from '../../src/client/credentials.ts';
import { readSettings } from '../../src/config/socket-settings.ts';
import { KnownWorkers } from '../../src/jobs/known-workers.ts';
import { Worker } from '../../src/jobs/policy/model.ts';
import {
  EMPTY_LIST,
  formatList,
  MAX_REVOKED,
  MAX_TOKENS,
  mergedLists,
  namesOf,
  parseList,
  withGrant,
  withoutToken,
  withToken,
  type TokenList,
} from '../../src/tokens/list.ts';
import { createToken, readToken } from '../../src/tokens/token.ts';
import { failureOf } from '../support/peers.ts';

const { module, test } = QUnit;
const add = (list: TokenList, name: string, grant = {}) =>
  withToken(list, { name, handlers: ['work'], labels: {}, ...grant }, createToken(), 1);

module('a token and its list', () => {
  const token = createToken();

  test('a token may be pasted with spaces, quotes, line breaks or its variable, and makes a worker', assert => {
    for (const pasted of [
      ` ${token}\r\n`,
      `"${token}"`,
      `“${token}”`,
      `\`SOCKET_TOKEN=${token}\``,
      `export SOCKET_TOKEN = '${token}'`,
      `${token.slice(0, 40)}\n\u200b${token.slice(40)}`,
    ])
      assert.strictEqual(readSettings({ token: pasted }).token, token);
    assert.strictEqual(readSettings({ token }).role, 'client');
    assert.strictEqual(readSettings({ token, role: 'none' }).role, 'none');
  });

  test('each kind of slip is named, without repeating the token', async assert => {
    for (const [settings, pattern] of [
      [{ token: token.slice(0, -3) }, /cut short: it has 93 characters, and a token has 96/],
      [{ token: token + token }, /too long/],
      [{ token: token.slice(2) }, /not a worker token/],
      [{ token: '""' }, /not a worker token/],
      [{ token: token.replace('stonyx1', 'stonyx2') }, /has version 2/],
      [{ authKey: token }, /Put it in SOCKET_TOKEN/],
    ] as const) {
      const { code, message } = await failureOf(credentialsOf(readSettings(settings)));
      assert.deepEqual(
        [code, pattern.test(message), message.includes(token.slice(30, 40))],
        ['INVALID_TOKEN', true, false],
        message,
      );
    }
    for (let at = 8; at < token.length; at++) {
      const mistyped = token.slice(0, at) + (token[at] === '0' ? '1' : '0') + token.slice(at + 1);
      assert.throws(() => readToken(mistyped), /mistyped/);
    }
  });

  test('names, handlers and the number of tokens have rules', assert => {
    const list = add(EMPTY_LIST, 'Mina-PC.2');
    for (const name of ['', '-x', 'a b', '../x', 'é', 'a\n', 'x'.repeat(65)])
      assert.throws(() => add(list, name), /cannot be a worker's name/);
    assert.throws(() => add(list, 'mina-pc.2'), /"Mina-PC.2" already has a token/);
    assert.throws(() => add(list, 'b', { handlers: ['auth'] }), /cannot be granted/);
    assert.throws(() => add(list, 'b', { labels: { name: 'c' } }), /cannot be called "name"/);
    assert.throws(() => withoutToken(list, 'mina-pc', 2), /Did you mean "Mina-PC.2"/);
    assert.throws(
      () => withoutToken(withoutToken(list, 'MINA-PC.2', 2), 'mina-pc.2', 3),
      /already been revoked/,
    );

    const tokens = Array.from({ length: MAX_TOKENS }, (_, index) => ({
      ...list.tokens[0],
      name: `w${index}`,
    }));
    assert.throws(() => add({ tokens, revoked: [] }, 'more'), /1000 tokens, which is the limit/);
    const revoked = Array.from({ length: MAX_REVOKED }, () => ({
      id: '0'.repeat(16),
      name: 'old',
      revokedAt: 0,
    }));
    const after = withoutToken({ ...list, revoked }, 'Mina-PC.2', 2).revoked;
    assert.deepEqual([after.length, after.at(-1)!.name], [MAX_REVOKED, 'Mina-PC.2']);
    assert.deepEqual(parseList(formatList(list), 'a test'), list);
  });

  const profile = { name: 'attic', labels: {}, handlers: ['work'], concurrency: 1 };

  test('a worker that was stored with no login used the shared key', async assert => {
    const known = new KnownWorkers(0, recordingLogger());
    const record = Buffer.from(JSON.stringify({ version: 1, ...profile, lastSeen: Date.now() }));
    await known.useRecords({
      entries: async () => [['key', record]],
      put: async () => {},
      delete: async () => {},
    } as never);
    assert.propContains(known.list([])[0], { name: 'attic', login: 'shared key' });
    known.close();
  });

  test("listing an older worker's attempt does not give it to a worker with a token", assert => {
    const progress = { starts: 1, holder: { name: 'attic' }, deadline: 0, attemptDeadline: 0, waitUntil: 0 };
    const holds = (login: 'token' | 'shared key') =>
      new Worker({ ...profile, login, held: [{ id: 'job', attempt: 1 }] }, {} as never, 0).holds(
        'job',
        progress,
      );
    assert.deepEqual([holds('shared key'), holds('token')], [true, false]);
  });

  test('merging never brings back a revoked token, and never drops one for its name', assert => {
    const both = add(add(EMPTY_LIST, 'a'), 'b');
    const merged = mergedLists(add(withoutToken(both, 'a', 2), 'c'), both);
    assert.strictEqual(namesOf(merged.list.tokens), 'b, c');
    const { list, added, clashes } = mergedLists(both, add(add(EMPTY_LIST, 'B'), 'd'));
    assert.deepEqual([list.tokens, added, clashes].map(namesOf), ['a, b, d', 'd', 'B']);
  });

  test('merging an old copy does not undo a grant', assert => {
    const old = add(EMPTY_LIST, 'a', { handlers: ['work', 'admin'] });
    const narrowed = withGrant(old, 'a', { handlers: ['work'] });
    assert.deepEqual(mergedLists(narrowed, old), { list: narrowed, added: [], clashes: [] });
  });
});
