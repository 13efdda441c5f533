import QUnit from 'qunit';
import { addressesOf, readSettings } from '../src/config/socket-settings.ts';

const { module, test } = QUnit;

module('socket settings', () => {
  test('the address follows the port, and may be a list', assert => {
    assert.deepEqual(addressesOf(readSettings({ port: '3000' })), ['ws://localhost:3000']);
    for (const address of ['ws://a:1, WSS://b/x', ['ws://a:1', 'WSS://b/x']]) {
      assert.deepEqual(addressesOf(readSettings({ address })), ['ws://a:1', 'WSS://b/x']);
    }
  });

  test('the protocol may be a number or text', assert => {
    assert.deepEqual(
      [2, '1', 'AUTO'].map(protocol => readSettings({ protocol }).protocol),
      ['2', '1', 'auto'],
    );
  });

  test('a bad value is refused with its key and its variable', assert => {
    const faults = [
      { address: 'localhost:2667' },
      { address: 'ws://a,b' },
      { address: 'ws://a#b' },
      { labels: 'gpu' },
      { labels: '=x' },
      { labels: { gpu: [] } },
      { name: 'two\nlines' },
      { allowedOrigins: 'example.com' },
      { port: 70_000 },
      { role: 'worker' },
    ];
    for (const fault of faults) {
      assert.throws(
        () => readSettings(fault),
        new RegExp(`sockets.${Object.keys(fault)[0]} \\(SOCKET_\\w+\\) is`),
      );
    }
  });

  test('settings that contradict each other are refused', assert => {
    assert.throws(() => readSettings({ protocol: 2, encryption: false }), /always encrypted/);
    assert.throws(() => readSettings({ tlsCert: 'cert.pem' }), /Set both/);
  });
});
