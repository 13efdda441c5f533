import { createServer } from 'node:net';
import { once } from 'node:events';
import { Simulator } from '@stonyx/simulator';
import QUnit from 'qunit';
import { tempApp, writeFiles } from '../support/folders.ts';
import { startProcess, startStonyx, stonyxBin } from '../support/processes.ts';
import { moduleNeeding } from '../support/tools.ts';
import { isRunning, pidsIn, runOnce, startDev, survivorsOf, TELLTALE } from './support/dev.ts';
import { shopApp } from './support/shop.ts';

const { module, test } = QUnit;

module('the prompt of stonyx dev', () => {
  test('piped lines run in order, and their end ends it', async assert => {
    const dev = await startDev(shopApp({ 'note.txt': 'enjoy' }));
    const lines = [
      '/buy item:green gift:@mina note:note.txt',
      '!buy black 2',
      '/menu',
      ':as mina',
      ':click Order',
      ':select menu/size large',
      ':click Review',
      ':submit words:Very good again:true',
      '/count',
      'set tins 5',
      'quit',
      ':in dm',
      '/buy item:oolong',
      ':kill worker-1',
      ':start',
      ':workers',
      ':help',
    ];
    dev.child.stdin.end(lines.join('\r\n'));
    const { code, output } = await dev.ended;
    const expected = [
      'Bought 1 green for mina with "enjoy"',
      'Bought 2 black',
      '[Order] [Review] [Nod] <menu/size: small | large>',
      'Ordered by mina',
      'Size: large',
      'opened the form "Leave a review"',
      'Review: Very good, true',
      'Paused.',
      'There are 5 tins.',
      'in a DM with mina\n  Bought 1 oolong',
      'worker-1  online',
      '/buy item: [count:]',
    ];
    const places = expected.map(text => output.indexOf(text));
    assert.deepEqual(
      expected.filter((_, index) => places[index] <= (places[index - 1] ?? 0)),
      [],
      output,
    );
    assert.strictEqual(code, 0);
  });

  test(':start takes labels, and refuses a name with spaces', async assert => {
    const hot = `import { defineCommand } from '@stonyx/discord';
      export default defineCommand({ description: 'Hot', run: ctx => ctx.relay('brew', {}, { where: { gpu: true } }) });`;
    const dev = await startDev(shopApp({ 'discord-commands/hot.js': hot }), '--workers', '0');
    dev.child.stdin.end(
      ':start a --labels gpu=true\n:start my pc\n:start gpu=true\n:start gpu1 gpu=true\n/hot\n',
    );
    const { output } = await dev.ended;
    assert.true(
      /"--labels" is not a label[^]*"pc" is not a label[^]*"gpu=true" is not a worker's name[^]*Brewed by gpu1/.test(
        output,
      ),
      output,
    );
  });

  test('a timestamp is printed as a time', async assert => {
    const when = `import { defineCommand } from '@stonyx/discord';
      export default defineCommand({ description: 'When', run: ctx => ctx.reply('It closed <t:1690000000:R>.') });`;
    const { output } = await runOnce(shopApp({ 'discord-commands/when.js': when }), '--run', '/when');
    assert.true(/It closed on .*2023/.test(output), output);
  });

  test('a misspelt variable in .env is mentioned once', async assert => {
    const app = shopApp({ '.env': 'DISCORD_PERFIX=!\nTEA_SUPPLIER=x\n' });
    const { output } = await runOnce(app, '--run', ':workers');
    assert.deepEqual(output.match(/\w+ in \.env.*/g), [
      'DISCORD_PERFIX in .env is not a known setting. Did you mean "DISCORD_PREFIX"?',
    ]);
  });

  test('a mistake is explained, and the next line still runs', async assert => {
    const dev = await startDev(shopApp(), '--workers', '0');
    dev.child.stdin.end(
      ':clik x\n:click\n:in nowhere\n:stop worker-9\n/buy item:x note:missing.txt\n/buy item:green\n',
    );
    const { code, output } = await dev.ended;
    assert.true(
      /Did you mean ":click"[^]*Write :click <label>[^]*no channel "nowhere"[^]*No worker called[^]*cannot be attached[^]*Bought 1 green/.test(
        output,
      ),
      output,
    );
    assert.strictEqual(code, 1);
  });

  test('says what a newcomer cannot see: the simulator, a new member, and a word sent as a message', async assert => {
    const dev = await startDev(shopApp(), '--workers', '0');
    dev.child.stdin.end(':as moderater\n:as mina\nhelp\nhello\n');
    const { code, output } = await dev.ended;
    assert.true(output.startsWith('Starting the app on a simulated Discord'), output);
    assert.deepEqual(output.match(/.* joined as .*/g), [
      'moderater joined as a new member, with no roles. Did you mean "moderator"?',
    ]);
    assert.strictEqual(output.match(/sent as a message.*:help/g)?.length, 1);
    assert.strictEqual(code, 0);
  });

  test('picks may hold spaces and commas', async assert => {
    const cwd = shopApp({
      'discord-commands/pick.js': `
        import { defineCommand } from '@stonyx/discord';
        const options = ['green tea', 'black tea', 'milk, no sugar'].map(value => ({ label: value, value }));
        export default defineCommand({
          description: 'Pick',
          run: ctx => ctx.reply({ components: [{ type: 1, components: [{ type: 3, custom_id: 'pick/tea', max_values: 2, options }] }] }),
          components: { 'pick/tea': ctx => ctx.reply('Picked ' + ctx.values.join('+')) },
        });`,
    });
    const picks = ['green tea', 'green tea, black tea', 'milk, no sugar'];
    const { output } = await runOnce(
      cwd,
      '--workers=0',
      '--run=/pick',
      ...picks.map(pick => `--run=:select pick/tea ${pick}`),
    );
    assert.deepEqual(
      output.match(/(?<=Picked ).*/g),
      ['green tea', 'green tea+black tea', 'milk, no sugar'],
      output,
    );
  });

  test('a crash, or a change that is not reloaded, says how to go on', async assert => {
    const cwd = shopApp();
    const dev = await startDev(cwd, '--workers', '0');
    dev.child.stdin.write('/spill badly:true\n');
    await dev.waitFor(/The bot is not running\. Type :restart/);
    dev.child.stdin.write('/menu\n');
    await dev.waitFor(/Type :restart to start[^]*Type :restart to start/);
    writeFiles(cwd, {
      'config/environment.js': `export default { discord: { prefix: '?' } };`,
      '.env': 'TEA=1',
      'discord-settings.js': `import { defineSettings } from '@stonyx/discord'; export default defineSettings({});`,
    });
    await dev.waitFor(/config\/environment\.js changed\. Type :restart/);
    await dev.waitFor(/discord-settings\.js changed\. Type :restart/);
    await dev.waitFor(/\.env changed\. Start stonyx dev again/);
    dev.child.stdin.end(':restart\n?buy green\n');
    const { output } = await dev.ended;
    assert.true(output.includes('Bought 1 green'), output);
    assert.strictEqual(output.match(/ changed\./g)?.length, 3);
  });

  test('with no input at all it keeps serving the playground', async assert => {
    const dev = startStonyx(['dev', '--port', '0', '--workers', '0'], { cwd: shopApp() });
    dev.child.stdin.end();
    const [, url] = await dev.waitFor(/Playground: (\S+)\n/);
    assert.strictEqual((await fetch(url)).status, 200);
    assert.propContains(await dev.stop('SIGTERM'), { code: 0, signal: null });
  });

  test('a port in use is named', async assert => {
    const taken = createServer().listen(0, '127.0.0.1');
    await once(taken, 'listening');
    const { code, output } = await runOnce(shopApp(), '--port', String(taken.address().port));
    taken.close();
    assert.strictEqual(code, 1);
    assert.true(/Port \d+ cannot be used/.test(output), output);
  });
});

module('the end of stonyx dev', () => {
  test.each(
    'leaves no process behind, even a frozen one, after',
    { SIGINT: ['SIGINT', 0], SIGKILL: ['SIGKILL', null] },
    async (assert, [signal, expected]) => {
      const dev = await startDev(shopApp(TELLTALE), '--workers', '2');
      dev.child.stdin.write('/brew mode:freeze\n');
      await dev.waitFor(/Frozen\./);
      const pids = pidsIn(dev.output);
      assert.strictEqual(pids.filter(isRunning).length, 4);
      assert.strictEqual((await dev.stop(signal)).code, expected);
      assert.deepEqual(await survivorsOf(pids), []);
    },
  );

  test('a command that it cuts short is not reported as a failure', async assert => {
    const cwd = shopApp({
      'discord-commands/steep.js': `
        import { defineCommand } from '@stonyx/discord';
        export default defineCommand({ description: 'Steep', run: ctx => ctx.reply('Steeping').then(() => new Promise(() => {})) });`,
    });
    const dev = await startDev(cwd, '--workers', '0');
    dev.child.stdin.write('/steep\n');
    await dev.waitFor(/Steeping/);
    const { code, output } = await dev.stop('SIGINT');
    assert.deepEqual([code, output.includes('APP_FAILED')], [0, false], output);
  });

  test('a signal during the boot leaves nothing either', async assert => {
    const dev = startStonyx(['dev', '--run', '/brew mode:slow'], { cwd: shopApp(TELLTALE) });
    await dev.waitFor(/pid \d+[^]*pid \d+/);
    const { code, output } = await dev.stop('SIGINT');
    assert.strictEqual(code, 130);
    assert.deepEqual(await survivorsOf(pidsIn(output)), []);
  });
});

// The `script` of util-linux gives a command a real terminal. Other systems' take other arguments.
if (process.platform === 'linux') {
  moduleNeeding('script', 'stonyx dev on a terminal', () => {
    test('Tab completes, pause() borrows the prompt, and Ctrl-C ends every process', async assert => {
      const line = `"${process.execPath}" "${stonyxBin}" dev --port 0`;
      const dev = startProcess('script', ['-qefc', line, '/dev/null'], {
        cwd: shopApp(TELLTALE),
        env: { TERM: 'xterm' },
      });
      const type = (keys: string, expected: RegExp) => dev.child.stdin.write(keys) && dev.waitFor(expected);
      await dev.waitFor(/developer #general > /);
      await type('/cou', /> \S*\/cou/);
      await type('\t', /> \S*\/count /);
      await type('\r', /inspect> /);
      await type('set tins 7\rquit\r', /There are 7 tins/);
      dev.child.stdin.write('\u0003');
      const { code, output } = await dev.ended;
      assert.strictEqual(code, 0, output);
      assert.deepEqual(await survivorsOf(pidsIn(output)), []);
    });
  });
}

module('stonyx dev --live', hooks => {
  let discord: Simulator;
  hooks.beforeEach(
    async () => void (discord = await Simulator.start({ responseDeadline: 30_000, waitTimeout: 40_000 })),
  );
  hooks.afterEach(() => discord.close());

  test("uses the app's token and development server, and workers still get no token", async assert => {
    const cwd = shopApp({
      '.env': `DISCORD_TOKEN=${discord.token}\nDISCORD_DEV_GUILD_ID=${discord.guild.id}`,
    });
    const dev = startStonyx(['dev', '--live'], { cwd, env: { DISCORD_API_URL: discord.apiUrl } });
    await dev.waitFor(/Running live/);
    assert.deepEqual(discord.commands.list(), []);
    const reply = await discord.member('mina').run('/brew mode:secrets').reply(/^\[/);
    assert.deepEqual(JSON.parse(reply.content).slice(0, 2), ['', '']);
    assert.strictEqual((await dev.stop('SIGINT')).code, 0);
  });

  test('refuses to start without a token or a development server', async assert => {
    const live = (env: object) =>
      startStonyx(['dev', '--live'], {
        cwd: tempApp({}, ['discord', 'simulator']),
        env: { DISCORD_API_URL: discord.apiUrl, ...env },
      }).ended;
    assert.true((await live({})).output.includes('Set DISCORD_TOKEN'));
    assert.true((await live({ DISCORD_TOKEN: discord.token })).output.includes('Set DISCORD_DEV_GUILD_ID'));
    assert.deepEqual(discord.requests, []);
  });
});
