import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import QUnit from 'qunit';
import { startRecipe } from './recipes.ts';

const { module, test } = QUnit;

/** Repeats the conversation as a stream of events, in chunks that split lines and characters. */
async function startModel() {
  const server = createServer(async (request, response) => {
    const { messages } = await json(request);
    if (messages.at(-1).content === 'break') return void response.writeHead(404).end();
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
    const env = { MODEL_URL: `http://127.0.0.1:${model.address().port}/v1` };
    app = await startRecipe('Chat with a local model', { env });
  });
  hooks.after(async () => {
    await app?.stop();
    model.close();
  });

  test('a command streams the answer, or says that the model gave none', async assert => {
    assert.strictEqual((await app.member('mina').run('/chat prompt:hello')).content, 'u:hello é');
    assert.true((await app.member('mina').run('/chat prompt:break')).content.includes('404'));
  });

  test('in the thread that the bot starts, the model gets the conversation', async assert => {
    const sam = app.member('sam');
    const opening = await sam.run('/chat');
    const inThread = sam.in(app.discord.world.channels.get(opening.id));
    assert.strictEqual((await inThread.say('one')).content, 'u:one é');
    assert.strictEqual((await inThread.say('two')).content, 'u:one é a:u:one é é u:two é');
  });
});
