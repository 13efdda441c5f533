// The release's example, scaffold and code samples, on today's packages.
import { join } from 'node:path';
import { startApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { freePort } from '../support/processes.ts';
import { upgradeModule } from './support/release.ts';
import { appUnderTest, probeCommands } from './support/sample-neighbours.ts';
import { releasedExample, releasedSamples, releasedScaffold, type Sample } from './support/samples.ts';
import { killProcesses, today, type Files } from './support/versions.ts';

const { test } = QUnit;
const PATIENT = { waitTimeout: 60_000, responseDeadline: 30_000 };
/** The bot loads these by itself. Any other sample is a script, which a test must name. */
const LOADED_BY_BOT = /^(discord-|config\/)/;

/** What a member does in an app that has this sample, and a part of the answer. */
const uses = {
  'README.md 1': ['/disk machine:worker-1', 'GB free'],
  'docs/commands.md 1': ['/buy item:tea count:2', '2 tea for'],
  'docs/commands.md 3': ['/brew tea:Sencha', 'Brewing Sencha'],
  'docs/commands.md 4': ['/queue add link:https://example.com/song', 'Added from example.com'],
  'docs/components.md 1': ['/count', 'Count: 0'],
  'docs/guards.md 1': ['/ban member:mina', 'Ban Members'],
  'docs/migrating.md 2': ['/ping', 'Pong'],
  'docs/server-settings.md 2': ['/stricter', 'From 3 to 2.'],
  'docs/text-commands.md 1': ['/buy item:tea', '1 × tea'],
  'docs/tutorial.md 1': ['/roll', 'You rolled'],
};

const filesOf = (samples: Sample[]) => Object.fromEntries(samples.map(({ path, text }) => [path!, text]));
const stemOf = ({ path }: Sample) => path!.replace(/\.\w+$/, '');

/** Spreads samples over the fewest apps in which no two have the same file name. */
function packIntoApps(samples: Sample[]) {
  const apps: Sample[][] = [];
  for (const sample of samples) {
    const app = apps.find(others => others.every(other => stemOf(other) !== stemOf(sample)));
    if (app) app.push(sample);
    else apps.push([sample]);
  }
  return apps;
}

/** Each page has a folder, in which the first sample to take a name keeps it, so that others can import it. */
function layOutPages(samples: Sample[]) {
  const files: Files = {};
  for (const [index, { page, path, text }] of samples.entries()) {
    const isFree = path && !(`pages/${page}/${path}` in files);
    files[`pages/${page}/${isFree ? path : `sample-${index}.ts`}`] = text;
  }
  return files;
}

async function assertTypesCheck(assert: Assert, files: Files) {
  const { compilerOptions } = JSON.parse(releasedScaffold()['tsconfig.json']);
  const tsconfig = {
    compilerOptions: { ...compilerOptions, allowJs: true, moduleDetection: 'force' },
    files: Object.keys(files).filter(path => /\.m?[jt]s$/.test(path)),
  };
  const cwd = today.app({ ...files, 'tsconfig.json': JSON.stringify(tsconfig) });
  const { code, output } = await today.node([join(today.modules, 'typescript/bin/tsc')], cwd).ended;
  assert.deepEqual({ code, output }, { code: 0, output: '' });
}

function assertPrints(assert: Assert, { code, output }, ...texts: string[]) {
  const missing = texts.filter(text => !output.includes(text));
  assert.deepEqual({ code, missing }, { code: 0, missing: [] }, output);
}

async function withApp(
  files: Files,
  workers: number,
  use: (app: Awaited<ReturnType<typeof startApp>>) => Promise<void>,
) {
  const app = await startApp({ cwd: today.app(files), workers, simulator: PATIENT });
  await use(app).finally(() => app.stop());
}

await upgradeModule("the release's programs", hooks => {
  const samples = releasedSamples();
  const taken = new Set<Sample>();
  /** Picks samples for a test, and notes that they are run. */
  const take = (isWanted: (sample: Sample) => unknown) =>
    samples.filter(sample => isWanted(sample) && taken.add(sample));
  const textOf = (id: string) => take(sample => sample.id === id)[0].text;
  hooks.afterEach(killProcesses);

  // A sample that augments a module changes the types of its whole program, so its page is checked alone.
  const apart = samples.filter(({ text }) => text.includes('declare module')).map(({ page }) => page);
  const programs = {
    'the example': releasedExample(),
    'the scaffold and most pages': {
      ...releasedScaffold(),
      ...layOutPages(samples.filter(({ page }) => !apart.includes(page))),
    },
    ...Object.fromEntries(
      apart.map(page => [page, layOutPages(samples.filter(sample => sample.page === page))]),
    ),
  };
  test.each('they pass the type checker', programs, assertTypesCheck);

  test('the example answers its commands', assert =>
    withApp(releasedExample(), 1, async app => {
      const mina = app.member('mina', { permissions: ['ManageGuild', 'ManageMessages'] });
      assert.strictEqual((await mina.run('/ping')).content, 'Pong!');
      assert.strictEqual((await mina.run('/status')).embeds[0].fields[0].name, 'worker-1');
      assert.strictEqual((await mina.autocomplete('/fractal', { place: 'spi' })).length, 2);

      await mina.run('/settings set key:prefix value:?');
      const [picture] = (await mina.say('?f 64 fire')).files;
      assert.strictEqual(Buffer.from(picture.data).toString('latin1', 1, 4), 'PNG');

      const form = await mina.click(await mina.run('/explore'), 'Enter coordinates').modal();
      assert.strictEqual(
        (await mina.submit(form, { x: '1', y: '1', zoom: '2' })).embeds[0].title,
        'x 1, y 1, zoom 2',
      );

      const channel = app.discord.guild.addChannel('noisy');
      channel.seed(5);
      await mina.in(channel).run('/clear count:3');
      assert.strictEqual(channel.messages.length, 2);
      assert.ok(await app.discord.addGuild('Studio').channels[0].waitForMessage('Thanks for having me'));
    }));

  const tutorial = filesOf(take(({ page }) => page === 'docs/tutorial.md'));
  test("the scaffold with the tutorial's files passes the tests of both", async assert => {
    const cwd = today.app({ ...releasedScaffold(), ...tutorial });
    assertPrints(assert, await today.stonyx(['test'], cwd).ended, '# pass 4\n');
  });

  test('the scaffold runs under stonyx dev', async assert => {
    const dev = today.stonyx(
      ['dev', '--workers', '1', '--run', '/machine about:processors'],
      today.app(releasedScaffold()),
    );
    assertPrints(assert, await dev.ended, 'This worker can use');
  });

  const apps = packIntoApps(
    take(({ path = '' }) => LOADED_BY_BOT.test(path) || path.startsWith('socket-handlers/')),
  );
  for (const [index, inApp] of apps.entries()) {
    test(`the samples of commands, events, handlers and config load and answer, in app ${index + 1}`, assert => {
      const files = { ...probeCommands, ...filesOf(inApp) };
      return withApp(files, 'socket-handlers/auth.ts' in files ? 1 : 0, async app => {
        const mina = app.member('mina', { permissions: ['ManageGuild'] });
        for (const [line, answer] of [
          ['/probe', 'probed'],
          ...inApp.map(({ id }) => uses[id]).filter(Boolean),
        ]) {
          const { content } = await mina.run(line);
          assert.true(content.includes(answer), `${line} gave: ${content}`);
        }
      });
    });
  }

  const hostApp = {
    ...filesOf(take(({ id }) => ['docs/host.md 1', 'docs/host.md 5'].includes(id))),
    'test/shop-test.ts': textOf('docs/host.md 6'),
    ...Object.fromEntries(
      [2, 3, 4, 7].map(number => [`script-${number}.ts`, textOf(`docs/host.md ${number}`)]),
    ),
    'parser.ts': textOf('docs/text-commands.md 3'),
    'scripts.ts': `
      for (const number of [2, 3, 4, 7]) await import('./script-' + number + '.ts');
      await import('./parser.ts');
      setInterval(() => {}, 1000); // Stands for the open database, which keeps the process alive.
      export { default } from './app.ts';`,
  };
  test('the samples of the host and the parser run', async assert => {
    const cwd = today.app(hostApp);
    const app = today.stonyx(['serve', '--entry', 'scripts.ts'], cwd);
    await app.waitFor(/Opening the database/);
    const lines = [
      'EUR !',
      'Order sent',
      'mina changed the prefix',
      'console queued Fix the kettle at 1',
      'Closing the database',
    ];
    assertPrints(assert, await app.stop(), ...lines);
    assertPrints(assert, await today.stonyx(['test'], cwd).ended, '# pass 1\n');
  });

  const socketsApp = {
    ...filesOf(take(({ page, path }) => page === 'docs/sockets.md' && path)),
    'socket-handlers/auth.ts': textOf('docs/sockets.md 6'),
    'dispatch.ts': textOf('docs/sockets.md 3'),
    'listen.ts': textOf('docs/sockets.md 7').replace('listen(8080)', `listen(process.env.PORT, '127.0.0.1')`),
    'app.ts': `
      import { setTimeout } from 'node:timers/promises';
      import { SocketServer } from '@stonyx/sockets';
      async function run() {
        await import('./listen.ts');
        while ((await new SocketServer().workers()).length === 0) await setTimeout(20);
        await import('./dispatch.ts');
        const { count } = await import('./handler-types.ts');
        console.log(count, 'primes, counted', (await new SocketServer().workers())[0].labels.network);
      }
      export default class { ready = run(); }`,
  };
  test('the samples of the sockets run', async assert => {
    const cwd = today.app(socketsApp, ['sockets']);
    const env = { PORT: await freePort(), SOCKET_AUTH_KEY: 'a long key for these samples alone' };
    const server = today.stonyx(['serve'], cwd, env);
    today.stonyx(['worker', '--address', `ws://127.0.0.1:${env.PORT}/workers`], cwd, env);
    await server.waitFor(/primes, counted .*\n/);
    assert.true(/^3\n78498 primes, counted outside$/m.test(server.output), server.output);
  });

  const kitSamples = {
    "a test for Node's runner": [textOf('docs/testing.md 1'), 'pass 2'],
    'what people can do': [textOf('docs/testing.md 2'), 'Cancelled.'],
    'time and faults': [textOf('docs/testing.md 3'), 'Rendered'],
    'the simulator alone': [textOf('docs/testing.md 4'), 'Pong'],
  };
  test.each('the samples of the test kit run', kitSamples, async (assert, [text, printed]) => {
    const cwd = today.app({ ...appUnderTest, 'sample.ts': text });
    assertPrints(assert, await today.node(['--import', 'tsx', 'sample.ts'], cwd).ended, printed);
  });

  test('no sample is left out', assert => {
    assert.deepEqual(
      samples.filter(sample => !taken.has(sample)).map(({ id }) => id),
      [],
    );
    assert.deepEqual(
      Object.keys(uses).filter(id => !apps.flat().some(sample => sample.id === id)),
      [],
    );
  });
});
