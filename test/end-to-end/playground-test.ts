import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import QUnit from 'qunit';
import { WebSocket } from 'ws';
import { writeFiles } from '../support/folders.ts';
import { startStonyx } from '../support/processes.ts';
import { moduleNeeding } from '../support/tools.ts';
import { startPlayground } from './support/browser.ts';
import { shopApp } from './support/shop.ts';

const { module, test } = QUnit;

const ticketCommand = `
  import { defineCommand, option } from '@stonyx/discord';
  export default defineCommand({
    description: 'Open a ticket',
    options: { close: option.boolean('Close this one') },
    async run(ctx) {
      const { guild, user, channel, options } = ctx;
      await ctx.reply('Done.');
      if (options.close) return channel.delete();
      const parent = await guild.channels.create({ name: 'Support', type: 4 });
      const permissionOverwrites = [
        { id: guild.id, deny: ['ViewChannel'] },
        ...[user, guild.client.user].map(({ id }) => ({ id, type: 1, allow: ['ViewChannel'] })),
      ];
      const ticket = await guild.channels.create({ name: 'ticket-' + user.username, parent, permissionOverwrites });
      await guild.channels.create({ name: 'Lounge', type: 2, parent });
      await (await ticket.threads.create({ name: 'notes' })).send('Write here.');
    },
  });`;

// One worker succeeds, and then the one in the attic fails often enough to be rested.
const steeping = {
  'socket-handlers/steep.js': `export default class { client({ fails }) { if (fails) throw new Error('Cold.'); } }`,
  'discord-commands/steep.js': `
    import { defineCommand } from '@stonyx/discord';
    import { SocketServer } from '@stonyx/sockets';
    export default defineCommand({
      description: 'Steep tea in two places',
      async run(ctx) {
        const steep = (fails, where) => SocketServer.instance.dispatch('steep', { fails }, where && { where });
        const other = (await SocketServer.instance.workers()).find(({ name }) => name !== 'attic');
        await steep(false, { name: other.name });
        for (let count = 0; count < 5; count++) await steep(true, { name: 'attic' }).catch(() => {});
        await steep(false);
        await ctx.reply('Steeped.');
      },
    });`,
};

moduleNeeding('chromium', 'the playground', hooks => {
  const cwd = shopApp({ 'discord-commands/ticket.js': ticketCommand, ...steeping });
  let playground: Awaited<ReturnType<typeof startPlayground>>;
  let page: Page;
  let problems: string[];

  hooks.before(
    async () => void (playground = await startPlayground(cwd, 2, '--permissions', 'Administrator')),
  );
  hooks.after(() => playground.stop());
  hooks.beforeEach(async () => {
    problems = [];
    page = await playground.browser.newPage({ colorScheme: 'light' });
    page.on('pageerror', error => problems.push(error.message));
    page.on('console', line => line.type() === 'error' && problems.push(line.text()));
    page.on('request', request => request.url().startsWith(playground.url) || problems.push(request.url()));
    await page.goto(playground.url);
    await composer().waitFor();
  });
  hooks.afterEach(async assert => {
    assert.deepEqual(problems, [], 'the page had no error, and asked no other host for anything');
    await page.close();
  });

  const composer = () => page.getByRole('textbox', { name: 'Message' });
  const button = (name: string | RegExp) => page.getByRole('button', { name, exact: true }).last();
  const press = async (...keys: string[]) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  async function send(line: string) {
    await composer().fill(line);
    await press('Enter');
  }
  /** Waits for a message with this text, and gives the newest. */
  async function message(text: string | RegExp) {
    const found = page.getByRole('article').filter({ hasText: text }).last();
    await found.waitFor();
    return found;
  }
  async function actAs(name: string) {
    await button(new RegExp(`^${name}`)).click();
    await page.getByPlaceholder(`as ${name}`).waitFor();
  }

  test('a command is picked, completed, filled in and run by keyboard alone', async assert => {
    await page.keyboard.type('/b');
    assert.deepEqual(await page.getByRole('option').locator('b').allTextContents(), ['/brew', '/buy']);
    await press('ArrowDown', 'Enter');
    await page.getByRole('option', { name: 'Green tea' }).waitFor();
    await page.keyboard.type('bl');
    await page.getByRole('option', { name: 'Green tea' }).waitFor({ state: 'detached' });
    await press('Enter', 'Tab', '3', 'Tab');
    await page.keyboard.type('@mina');
    await press('Enter');
    assert.true(
      (await (await message('Bought 3 black for mina')).innerText()).includes(
        '/buy item:black count:3 gift:mina',
      ),
    );
    assert.true(
      await composer().evaluate(field => field === document.activeElement),
      'focus is back in the composer',
    );
  });

  test('fields keep to their bounds, and a file can be an option', async assert => {
    await send('/buy');
    await page.getByRole('combobox', { name: 'item' }).fill('oolong');
    await page.getByLabel('count').fill('10');
    await press('Enter');
    assert.true(await page.getByLabel('count').evaluate(field => field.validity.rangeOverflow));
    await page.getByLabel('count').fill('9');
    await page
      .getByLabel('note')
      .setInputFiles({ name: 'n.txt', mimeType: 'text/plain', buffer: Buffer.from('enjoy') });
    await button('Run').click();
    await message('Bought 9 oolong with "enjoy"');
  });

  test('a mistake is explained and handed back; a text command works, in a DM too', async assert => {
    await send('/buy item:x count:many');
    assert.true((await page.getByRole('alert').innerText()).includes('whole number'));
    assert.strictEqual(await composer().inputValue(), '/buy item:x count:many');
    await button('Direct message').click();
    await page.getByPlaceholder('Message @Stonyx').waitFor();
    await send('!buy sencha 2');
    await message('Bought 2 sencha');
    assert.strictEqual(await page.getByRole('article').count(), 2);
  });

  test('Markdown is drawn as Discord draws it', async assert => {
    await send(
      '# Title\n**b** *i* __u__ ~~s~~ `c<` ||hid|| @mina #general a & b\n> quote\n\n- item\n\n[site](https://site.invalid) ```js\nlet x;```\n-# small',
    );
    const drawn = await message('Title');
    const texts = [
      '.h1',
      'strong',
      'em',
      'u',
      'del',
      'code',
      '.spoiler',
      '.mention',
      'blockquote',
      'li',
      'a',
      'pre',
      '.markdown small',
    ].map(async selector => (await drawn.locator(selector).allTextContents()).join(' '));
    assert.deepEqual(await Promise.all(texts), [
      'Title',
      'b',
      'i',
      'u',
      's',
      'c<',
      'hid',
      '@mina #general',
      'quote',
      'item',
      'site',
      'let x;',
      'small',
    ]);
    assert.false(await drawn.getByText('hid').isVisible());
  });

  test('quotes end as they do in Discord, and absurd nesting stays plain text', async assert => {
    await send('> one\ntwo\n>three\n>>> four\nfive');
    assert.deepEqual(await (await message('five')).locator('blockquote').allInnerTexts(), [
      'one',
      'four\nfive',
    ]);
    const nested = `${'- '.repeat(1900)}deep`;
    await send(nested);
    assert.strictEqual(await (await message('deep')).locator('.markdown').textContent(), nested);
  });

  test('what a person or the bot writes never becomes markup', async assert => {
    const text = '<img src=x class=made><script class=made></script> [go](javascript:void(0)) &lt;';
    await send(`/echo text:${text}`);
    const echoed = await message('[go]');
    await button('Log').click();
    await page.getByRole('region', { name: 'Log' }).getByText('class=made').waitFor();
    assert.strictEqual(await page.locator('.made').count(), 0);
    assert.strictEqual(await echoed.locator('a').count(), 0);
    assert.deepEqual(await echoed.locator('.markdown').allTextContents(), Array(5).fill(text));
  });

  test('buttons, selects, modals, reactions and context menus work', async assert => {
    await send('/menu');
    await button('Order').click();
    const menu = await message('Ordered by developer');
    assert.strictEqual(await menu.locator('.embed strong').innerText(), 'Green');
    await button('Cup size').click();
    await press('Tab', 'Tab', 'Enter');
    await message('Size: large');

    await button('Review').click();
    await page.getByRole('dialog', { name: 'Leave a review' }).waitFor();
    await page.keyboard.type('Lovely');
    await press('Tab', 'Space', 'Shift+Tab', 'Enter');
    const review = await message('Review: Lovely, true');
    await page.getByRole('dialog').waitFor({ state: 'detached' });

    await review.getByRole('button', { name: 'Quote' }).click();
    await page.locator('blockquote', { hasText: 'Review: Lovely' }).waitFor();
    await menu.getByRole('button', { name: /^React/ }).click();
    await message('Thanks for the 👍');
  });

  test("a layout shows the bot's pictures, and only links to remote ones", async assert => {
    await send('/card');
    const card = await message('Loyalty card');
    assert.strictEqual(
      await card.getByAltText('A cup').evaluate(async image => (await image.decode()) ?? image.naturalWidth),
      1,
    );
    assert.strictEqual(
      await card.getByRole('link', { name: 'Remote image' }).getAttribute('href'),
      'https://pictures.invalid/pot.png',
    );
  });

  test('each person has their own permissions and ephemeral replies, and the trace says why', async assert => {
    await actAs('moderator');
    await send('/close');
    assert.true((await (await message('Closed.')).innerText()).includes('Only you can see this'));
    await actAs('mina');
    assert.strictEqual(await page.getByRole('article').filter({ hasText: 'Closed.' }).count(), 0);
    await send('/close');
    const trace = page.locator('.trace[open]', { hasText: 'done refused' });
    assert.true(
      /(?=[^]*guard refused.*Manage Server)(?=[^]*POST callback 204 · reply)/.test(await trace.innerText()),
      await trace.innerText(),
    );
  });

  test('an error shows in the trace', async assert => {
    await send('/spill badly:false');
    const trace = page.locator('.trace[open]', { hasText: 'done failed' });
    assert.true(/run failed.*Tea everywhere/.test(await trace.innerText()));
  });

  test('a job shows its progress, and moves when its worker is killed', async assert => {
    await page.evaluate(() => {
      const watcher = new MutationObserver(
        () => (window.sawThinking ||= document.querySelector('.thinking') !== null),
      );
      watcher.observe(document.body, { childList: true, subtree: true });
    });
    await send('/brew mode:slow');
    const job = page.locator('.job').first();
    await job.getByText('60%').waitFor();
    const worker = await job.locator('small').innerText();
    await page.locator('.worker', { hasText: worker }).getByText('1 of 4 busy').waitFor();
    await message(`Running on ${worker}`);
    assert.true(await page.evaluate(() => window.sawThinking));

    await button(`Kill ${worker}`).click();
    await job.getByText('attempt 2').waitFor();
    writeFiles(cwd, { boiled: '' });
    const href = await (
      await message('Brewed by')
    )
      .getByRole('link', { name: 'cup.txt' })
      .getAttribute('href');
    const download = await fetch(playground.url + href);
    assert.deepEqual(
      [await download.text(), download.headers.get('content-disposition')],
      ['tea', 'attachment'],
    );
    rmSync(join(cwd, 'boiled'));

    const row = page.locator('.worker', { hasText: worker });
    await button(`Start ${worker}`).click();
    await row.getByText('idle').waitFor();
    await button(`Stop ${worker}`).click();
    await row.getByText('offline').waitFor();
  });

  test('a job that its user cancels shows as cancelled, not failed', async assert => {
    await send('/brew mode:slow');
    await page.locator('.trace[open] .status.running').waitFor();
    await button('Cancel').click();
    const trace = page.locator('.trace', { has: page.locator('.status.cancelled') });
    await trace.waitFor();
    assert.true((await trace.textContent()).includes('relay cancelled'));
    assert.strictEqual(await page.locator('.job .status').first().innerText(), 'cancelled');
  });

  test("a new worker's row has its labels, how it logged in, and what it rests from", async assert => {
    await page.getByLabel("A new worker's name and labels").fill('attic gpu=true');
    await press('Enter');
    const row = page.locator('.worker', { hasText: 'attic' });
    await row.getByText('shared key · gpu=true').waitFor();
    await send('/steep');
    await row.getByText('Resting from steep').waitFor();
    await button('Stop attic').click();
    await row.getByText('last seen').waitFor();
    const text = await row.innerText();
    assert.deepEqual([text.includes('offline'), text.includes('Resting')], [true, false]);
  });

  test('the channels and threads that the bot makes show for those who may see them', async assert => {
    const places = () => page.locator('nav :is(h3, .place)').allInnerTexts();
    await actAs('mina');
    await send('/ticket close:false');
    await button('ticket-mina private').click();
    await page.getByPlaceholder('#ticket-mina').waitFor();
    await button('notes').click();
    await message('Write here.');
    assert.true(/channel id \d{17,}/.test(await page.locator('main > header').innerText()));
    await button('Lounge').click();
    await button('Join voice').click();
    await button('Leave voice').waitFor();
    assert.deepEqual(await places(), [
      'general',
      'random',
      'Support',
      'ticket-mina\nprivate',
      'notes',
      'Lounge\nmina',
      'Direct message',
    ]);

    await button('ticket-mina private').click();
    await page.getByPlaceholder('#ticket-mina').waitFor();
    await actAs('moderator');
    await page.getByPlaceholder('#general').waitFor();
    assert.false((await places()).some(name => /ticket|notes/.test(name)));

    await actAs('mina');
    await button('ticket-mina private').click();
    await page.getByPlaceholder('#ticket-mina').waitFor();
    await send('/ticket close:true');
    await page.getByPlaceholder('#general').waitFor();
  });

  test('a preview shows names, not raw mentions', async assert => {
    await send('!buy sencha 2 @mina');
    const cause = page.locator('.cause', { hasText: 'sencha 2 @mina' });
    assert.true((await cause.innerText()).includes('!buy sencha 2 @mina'));
  });

  test('on a phone, the message box is on screen and nothing scrolls sideways', async assert => {
    await page.setViewportSize({ width: 375, height: 667 });
    const { x, y, width, height } = (await composer().boundingBox())!;
    assert.true(x >= 0 && x + width <= 375 && y + height <= 667, JSON.stringify({ x, y, width, height }));
    assert.strictEqual(await page.evaluate(() => document.documentElement.scrollWidth), 375);
  });

  test('a crash fails its trace, and the bot can be restarted', async assert => {
    await send('/spill badly:true');
    await page.getByRole('navigation').getByText('offline').waitFor();
    assert.strictEqual(await page.locator('.trace[open] .status').innerText(), 'failed');
    await button('Restart').click();
    await page.getByRole('navigation').getByText('online').waitFor();
    await send('/buy item:again');
    await message('Bought 1 again');
  });

  test('a saved file appears in the picker', async assert => {
    await composer().fill('/fresh');
    writeFiles(cwd, {
      'discord-commands/fresh.js': `export default { data: { name: 'fresh', description: 'Just saved' }, execute: it => it.reply('New') };`,
    });
    assert.true((await page.getByRole('option').innerText()).includes('Just saved'));
  });

  test('it follows the system in light and dark, until told otherwise', async assert => {
    const isDark = () =>
      page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)![0]) < 128);
    assert.false(await isDark());
    await page.emulateMedia({ colorScheme: 'dark' });
    assert.true(await isDark());
    await button('Switch between light and dark').click();
    await page.reload();
    assert.false(await isDark());
  });
});

module("the playground's server", hooks => {
  let dev: ReturnType<typeof startStonyx>;
  let url: string;
  hooks.before(async () => {
    dev = startStonyx(['dev', '--port', '0', '--workers', '0'], { cwd: shopApp() });
    [, url] = await dev.waitFor(/Playground: (\S+)\n/);
  });
  hooks.after(() => dev.stop('SIGINT'));

  async function statusOf(path: string, headers = {}) {
    const [response] = await once(get(url + path, { headers, agent: false }), 'response');
    return response.resume().statusCode;
  }

  function connect(headers: object) {
    const socket = new WebSocket(`${url.replace('http', 'ws')}/live`, { headers });
    return once(socket, 'open').then(() => socket);
  }

  test('it answers only to its own name and its own page', async assert => {
    const { port, hostname } = new URL(url);
    assert.strictEqual(hostname, '127.0.0.1');
    assert.deepEqual(
      [
        await statusOf('/'),
        await statusOf('/', { host: `localhost:${port}` }),
        await statusOf('/', { host: `other.invalid:${port}` }),
        await statusOf('/page.js', { origin: 'http://other.invalid' }),
        await statusOf('/package.json'),
      ],
      [200, 200, 403, 403, 404],
    );
    for (const headers of [
      {},
      { origin: 'http://other.invalid' },
      { origin: `http://other.invalid:${port}`, host: `other.invalid:${port}` },
    ]) {
      await assert.rejects(connect(headers), /403/);
    }
  });

  test('a malformed action ends only its own connection, and a path is not read as a file', async assert => {
    const [bad, good] = [await connect({ origin: url }), await connect({ origin: url })];
    bad.send('{"id":1,"action":{"type":"unknown"}}');
    assert.strictEqual((await once(bad, 'close'))[0], 1008);

    good.send(
      JSON.stringify({ id: 1, action: { type: 'run', line: '/buy item:x note:package.json', values: {} } }),
    );
    let answer;
    await new Promise(resolve =>
      good.on('message', data => (answer ??= JSON.parse(data as never).result) && resolve(answer)),
    );
    assert.true(/"note" cannot be/.test(answer.error), answer.error);
    good.close();
  });
});
