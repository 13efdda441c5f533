import QUnit from 'qunit';
import { moduleNeeding } from '../support/tools.ts';
import { startRecipe } from './recipes.ts';

moduleNeeding('python3', 'The recipe "Run Python"', () => {
  QUnit.test('counts the words of an upload, and refuses a file with none', async assert => {
    const app = await startRecipe('Run Python');
    try {
      const upload = (text: string) => ({ file: { name: 'book.txt', data: Buffer.from(text) } });
      const reply = await app.member('mina').run('/words', upload('Tea, café and more tea.'));
      assert.strictEqual(reply.content, 'The commonest of 5 words is "tea".');
      assert.strictEqual(String(reply.files[0].data), 'tea,2\ncafé,1\nand,1\nmore,1');
      assert.strictEqual(
        (await app.member('mina').run('/words', upload('...'))).content,
        'That file has no words.',
      );
    } finally {
      await app.stop();
    }
  });
});
