import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import QUnit from 'qunit';
import { startRecipe } from './recipes.ts';

const { module, test } = QUnit;

const HALF = 'data: {"choices":[{"delta":{"content":"half"}}]}\n\n';
const CUT = 'half\n\n⚠️ The model server stopped, so the answer was cut short.';
const MISHAPS = {
  unpulled: response => response.writeHead(404).end('{"error":{"message":"pull it first"}}'),
  proxy: response => response.writeHead(502).end('<html>'),
  midway: response => response.end(`${HALF}data: {"error":{"message":"out of memory"}}\n\n`),
  early: response => response.end(`${HALF}data: {"choi`),
  tight: response => response.end(`${HALF}data:[DONE]\n\n`.replace('data: ', 'data:')),
  unended: response => response.end(`${HALF}data: [DONE]`),
  deltaless: response =>
    response.end(`${HALF}data: {"choices":[{"finish_reason":"stop"}]}\r\rdata: [DONE]\r\n`),
  stall: response => response.write(HALF),
};

/** Repeats the conversation as a stream of events, in chunks that split lines and characters. */
async function startModel() {
  const server = createServer(async (request, response) => {
    const { messages } = await json(request);
    const mishap = MISHAPS[messages.at(-1).content];
    if (mishap) return void mishap(response);
    const deltas = [
      { role: 'assistant' },
      ...messages.map(({ role, content }) => ({ content: `${role[0]}:${content.slice(0, 8)} é ` })),
    ];
    const events = [...deltas.map(delta => JSON.stringify({ choices: [{ delta }] })), '[DONE]'];
    const bytes = Buffer.from(events.map(event => `data: ${event}\n\n`).join(''));
    for (let at = 0; at < bytes.length; at = Math.min(at + 23, bytes.indexOf(0xa9, at + 1) >>> 0)) {
      response.write(bytes.subarray(at, Math.min(at + 23, bytes.indexOf(0xa9, at + 1) >>> 0)));
      await setTimeout(2);
    }
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

module('recipe: chat with a local model', hooks => {
  let model;
  let app;
  hooks.before(async () => {
    model = await startModel();
    const env = { MODEL_URL: `http://127.0.0.1:${model.address().port}/v1`, MODEL_SILENCE_MS: '4000' };
    app = await startRecipe('Chat with a local model', { env });
  });
  hooks.after(async () => {
    await app?.stop();
    model.close();
  });

  test('a command streams the answer, or says why the model gave none', async assert => {
    assert.strictEqual((await app.member('mina').run('/chat prompt:hello')).content, 'u:hello é');
    const answers = {
      unpulled: '⚠️ The model server answered 404: pull it first',
      proxy: '⚠️ The model server answered 502: Bad Gateway',
      midway: 'half\n\n⚠️ The model failed: out of memory',
      early: CUT,
      tight: 'half',
      unended: 'half',
      deltaless: 'half',
    };
    for (const [prompt, answer] of Object.entries(answers))
      assert.strictEqual((await app.member('mina').run('/chat', { prompt })).content, answer);
  });

  test('in the thread that the bot starts, the model gets the conversation', async assert => {
    const sam = app.member('sam');
    const opening = await sam.run('/chat');
    const inThread = sam.in(app.discord.world.channels.get(opening.id));
    assert.strictEqual((await inThread.say('one')).content, 'u:one é');
    assert.strictEqual((await inThread.say('two')).content, 'u:one é a:u:one é é u:two é');
  });

  test('a stalled answer gives up its slot, and neither it nor a failure becomes a turn', async assert => {
    const kim = app.member('kim');
    const inThread = kim.in(app.discord.world.channels.get((await kim.run('/chat')).id));
    await inThread.say('unpulled');
    const stalled = inThread.say('stall');
    await stalled.reply('half');
    assert.strictEqual((await inThread.say('next')).content, 'u:unpulled é u:stall é u:next é');
    assert.strictEqual((await stalled).content, CUT);
  });

  test('where no thread can start, there is one refusal', async assert => {
    const lee = app.member('lee');
    for (const person of [lee.dm, lee.in(app.discord.channel.addThread('talk'))]) {
      const exchange = person.run('/chat');
      await exchange;
      assert.deepEqual(
        exchange.messages.map(({ content }) => content),
        ['I cannot start a thread here. Give /chat a prompt.'],
      );
    }
  });

  test('a server that is not running is named as the cause', async assert => {
    model.close();
    model.closeAllConnections();
    const { content } = await app.member('mina').run('/chat prompt:hello');
    assert.strictEqual(content, '⚠️ The model server is not running, or does not answer.');
  });
});
