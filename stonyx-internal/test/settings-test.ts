import QUnit from 'qunit';
import {
  checkSettings,
  describeError,
  didYouMean,
  importOptional,
  printable,
  redact,
  setting,
  settingsFromEnvironment,
} from '@stonyx/internal';

const { module, test } = QUnit;

const table = {
  port: setting.integer({ env: 'PORT', default: 80, max: 65535 }),
  on: setting.boolean({ env: 'ON', default: true }),
  mode: setting.choice(['auto', '2'], { env: 'MODE' }),
  names: setting.list({ env: 'NAMES', default: [] }),
  tries: setting.integer({ env: 'TRIES', default: 1, max: Infinity }),
  url: setting.url(['redis'], { env: 'URL', secret: true }),
};

module('settings', () => {
  test('the environment is parsed, and an empty variable is unset', assert => {
    const environment = { PORT: ' ', ON: ' OFF ', MODE: 'Auto', NAMES: 'a, b,', TRIES: 'Infinity' };
    assert.deepEqual(settingsFromEnvironment(table, environment), {
      port: 80,
      on: false,
      mode: 'auto',
      names: ['a', 'b'],
      tries: Infinity,
      url: undefined,
    });
  });

  test.each(
    'a bad number names its variable',
    ['2x', '1.5', '-1', '65536', '0x10', 'Infinity'],
    (assert, PORT) => {
      assert.throws(
        () => settingsFromEnvironment(table, { PORT }),
        /PORT is .*Set it to a whole number from 0 to 65535/,
      );
    },
  );

  test('config values are checked like the environment', assert => {
    assert.propContains(checkSettings('app', table, { on: 'false', mode: 2, port: null }), {
      on: false,
      mode: '2',
      port: 80,
    });
    assert.throws(() => checkSettings('app', table, { on: 'maybe' }), /app\.on \(ON\) is 'maybe'/);
  });

  test('a secret appears in no error and no log', assert => {
    assert.throws(
      () => settingsFromEnvironment(table, { URL: 'hunter2hunter2' }),
      error => !error.message.includes('hunter2'),
    );
    settingsFromEnvironment(table, { URL: 'redis://private.example' });
    assert.equal(
      redact('at redis://private.example and wss://me:p@ss@host/x'),
      'at [secret] and wss://me:[secret]@host/x',
    );
  });
});

module('messages', () => {
  test('errors print their causes and none of their other properties', assert => {
    const text = describeError(
      Object.assign(new Error('outer', { cause: 'inner' }), { url: '/webhooks/1/token' }),
    );
    assert.true(/outer[^]*Caused by: inner/.test(text));
    assert.false(text.includes('webhooks'));
  });

  test('outside text cannot start a log line or steer the terminal', assert => {
    assert.equal(printable('a\nb\u001b[2J'), 'a\\u000ab\\u001b[2J');
  });

  test('only close names are suggested', assert => {
    assert.equal(
      didYouMean('mesageCreat', ['messageDelete', 'messageCreate']),
      'Did you mean "messageCreate"?',
    );
    assert.strictEqual(didYouMean('xy', ['ab']), undefined);
  });

  test('a missing optional package says what to install', async assert => {
    const name = 'not-installed';
    await assert.rejects(
      importOptional(() => import(name), { name, neededBy: 'X_URL' }),
      /X_URL needs .*npm install not-installed/,
    );
  });
});
