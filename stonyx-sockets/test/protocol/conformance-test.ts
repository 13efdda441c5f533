import { once } from 'node:events';
import QUnit from 'qunit';
import { WebSocket } from 'ws';
import { conformanceTest } from '../../../test/support/conformance.ts';
import { Handshake } from '../../src/protocol/handshake.ts';
import { deriveKeys } from '../../src/protocol/keys.ts';
import { openMessage, sealMessage } from '../../src/protocol/protocol-1.ts';
import { closeAll, startServer } from '../support/peers.ts';

const hex = (text: string) => Buffer.from(text, 'hex');

QUnit.module('conformance', hooks => {
  hooks.afterEach(closeAll);

  conformanceTest(
    'the handshake and the records match the Noise test vector',
    'noise-nnpsk0.json',
    (assert, { vectors }) => {
      const [vector] = vectors;
      const ends = (['init', 'resp'] as const).map(
        side =>
          new Handshake({
            role: side === 'init' ? 'initiator' : 'responder',
            psk: hex(vector[`${side}_psks`][0]),
            prologue: hex(vector[`${side}_prologue`]),
            ephemeral: hex(vector[`${side}_ephemeral`]),
          }),
      );
      vector.messages.slice(0, 2).forEach(({ payload, ciphertext }, turn) => {
        assert.strictEqual(ends[turn].write(hex(payload))?.toString('hex'), ciphertext);
        assert.strictEqual(ends[1 - turn].read(hex(ciphertext))?.toString('hex'), payload);
      });
      for (const end of ends) assert.strictEqual(end.hash.toString('hex'), vector.handshake_hash);

      const channels = ends.map(end => end.split());
      vector.messages.slice(2).forEach(({ payload, ciphertext }, turn) => {
        assert.strictEqual(channels[turn % 2].sealer.seal(hex(payload)).toString('hex'), ciphertext);
        assert.strictEqual(channels[1 - (turn % 2)].opener.open(hex(ciphertext))?.toString('hex'), payload);
      });
    },
  );

  conformanceTest(
    'protocol 1 opens and reproduces the recorded frames',
    'protocol-1-frames.json',
    async (assert, data) => {
      const { globalKey } = await deriveKeys(data.authKey);
      assert.strictEqual(globalKey.toString('hex'), data.globalKey);
      for (const { key, message, frame } of data.frames) {
        const secret = key === 'global' ? globalKey : hex(data.sessionKey);
        assert.deepEqual(JSON.parse(String(openMessage(hex(frame), secret))), message);
        assert.strictEqual(
          sealMessage(JSON.stringify(message), secret, hex(frame).subarray(0, 12)).toString('hex'),
          frame,
        );
      }
    },
  );

  conformanceTest(
    'a server answers the recorded client with the recorded text',
    'protocol-1-frames.json',
    async (assert, data) => {
      const handlers = { auth: { server: () => 'success' }, echo: { server: value => value } };
      const server = await startServer(handlers, { authKey: data.authKey });
      const socket = new WebSocket(`ws://127.0.0.1:${server.port}`);
      await once(socket, 'open');

      let key = hex(data.globalKey);
      for (let turn = 0; turn < data.frames.length; turn += 2) {
        const [sent, expected] = data.frames.slice(turn);
        socket.send(turn === 0 ? hex(sent.frame) : sealMessage(JSON.stringify(sent.message), key));
        const text = String(openMessage((await once(socket, 'message'))[0], key));
        const { sessionKey } = JSON.parse(text);
        assert.strictEqual(text, JSON.stringify({ ...expected.message, sessionKey }));
        if (sessionKey) key = Buffer.from(sessionKey, 'base64');
      }
    },
  );
});
