import QUnit from 'qunit';
import { moduleNeeding } from '../support/tools.ts';
import { startRecipe } from './recipes.ts';

moduleNeeding('python3', 'The recipe "Run Python"', () => {
  QUnit.test(
    'counts the words of an upload, and refuses a file that has none or cannot be read',
    async assert => {
      const app = await startRecipe('Run Python');
      try {
        const upload = (text: string | Buffer) => ({ file: { name: 'book.txt', data: Buffer.from(text) } });
        const reply = await app.member('mina').run('/words', upload('Tea, café and more tea.'));
        assert.strictEqual(reply.content, 'The commonest of 5 words is "tea".');
        assert.strictEqual(String(reply.files[0].data), 'tea,2\ncafé,1\nand,1\nmore,1');
        const text = "Café, don't café";
        const wide = (marked: string) => Buffer.from(marked, 'utf16le');
        const counted = 'The commonest of 3 words is "café".';
        for (const [file, answer] of [
          ['...', 'That file has no words.'],
          [`\ufeff${text}`, counted],
          [wide(`\ufeff${text}`), counted],
          [wide(`\ufeff${text}`).swap16(), counted],
          [wide('tea'), 'Save that file as UTF-8 text.'],
          [Buffer.from(text, 'latin1'), 'Save that file as UTF-8 text.'],
        ])
          assert.strictEqual((await app.member('mina').run('/words', upload(file))).content, answer);
      } finally {
        await app.stop();
      }
    },
  );
});
