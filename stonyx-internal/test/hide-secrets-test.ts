import { inspect } from 'node:util';
import QUnit from 'qunit';
import { hideSecrets } from '@stonyx/internal';

const { module, test } = QUnit;

module('hideSecrets', () => {
  test('printing and serialising mask a secret, also after it is replaced', assert => {
    const login = hideSecrets({ user: 'bot', token: 'first', spare: null }, ['token', 'spare']);
    login.token = 'second';
    assert.strictEqual(inspect(login), `{ user: 'bot', token: '[secret]', spare: null }`);
    assert.strictEqual(JSON.stringify(login), '{"user":"bot","token":"[secret]","spare":null}');
    assert.false(inspect(login, { customInspect: false, showHidden: true }).includes('second'));
  });

  test('reads and copies give the real value, and a write to an heir leaves the original alone', assert => {
    const login = hideSecrets({ token: 'real' }, ['token'], { keepInJson: true });
    const heir = Object.create(login);
    heir.token = 'other';
    const copies = [login, { ...login }, structuredClone(login), JSON.parse(JSON.stringify(login))];
    for (const copy of copies) assert.deepEqual(copy, { token: 'real' });
    assert.strictEqual(heir.token, 'other');
  });

  test('a cycle is still reported as one', assert => {
    const login = hideSecrets({ token: 'real', self: {} }, ['token']);
    login.self = login;
    assert.true(inspect(login, { depth: null }).includes('[Circular'));
    assert.throws(() => JSON.stringify(login), /circular/);
  });

  test("a class's own toJSON still decides the shape", assert => {
    class Login {
      token = 'real';
      toJSON() {
        return { kind: 'login', token: this.token };
      }
    }
    const json = JSON.stringify(hideSecrets(new Login(), ['token']));
    assert.strictEqual(json, '{"kind":"login","token":"[secret]"}');
  });
});
