// Makes the README's picture from the example app.
// Usage: node --import tsx test/end-to-end/screenshot.ts [file] [light|dark]
import { join } from 'node:path';
import { repoRoot } from '../support/folders.ts';
import { startPlayground } from './support/browser.ts';

const [path = join(repoRoot, 'docs/playground.png'), theme] = process.argv.slice(2);
const { browser, url, stop } = await startPlayground(repoRoot, 2);
try {
  const colorScheme = theme === 'light' ? 'light' : 'dark';
  const page = await browser.newPage({ viewport: { width: 1360, height: 880 }, colorScheme });
  await page.goto(url);
  async function run(name: string, line: string) {
    await page.getByRole('button', { name: new RegExp(`^${name}`) }).click();
    await page.getByPlaceholder(`as ${name}`).fill(line);
    await page.keyboard.press('Enter');
  }

  await run('developer', '/status');
  await page.getByText('Workers online').waitFor();
  await run('mina', '/fractal size:720 palette:ice');
  await page.getByText('720 × 480 pixels').waitFor();
  await page.locator('.picture img').evaluate(image => image.decode());
  await run('developer', '/fractal size:1600 palette:fire');
  await page.getByRole('button', { name: 'Cancel' }).waitFor();
  await page
    .getByRole('article')
    .getByText(/[4-9]\d%/)
    .waitFor();
  await page.mouse.move(0, 0);
  await page.screenshot({ path });
} finally {
  await stop();
}
