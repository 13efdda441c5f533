// Each list of names comes from the release's build.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Setting } from '@stonyx/internal';
import QUnit from 'qunit';
import { compareDeclarations } from './support/declarations.ts';
import { startDeployment } from './support/deployment.ts';
import { fromRelease, releasedPackages, upgradeModule } from './support/release.ts';
import { killProcesses, released, reportOf, today, type Version } from './support/versions.ts';

const { test } = QUnit;
const ALL_MODULES = ['discord', 'sockets', 'simulator'];
/** The release says that this package is not a public API, and the others pin its exact version. */
const PRIVATE_PACKAGE = '@stonyx/internal';
/** Each variable gets the first of these that it takes and that is not its default. Nothing connects to them. */
const SAMPLE_VALUES = [
  ...'true false 2 77777 123456789012345678 json lean deny none gpu=true'.split(' '),
  ...['http', 'redis', 'ws'].map(scheme => `${scheme}://127.0.0.1:1`),
];

const lacking = (wanted: string[], found: string[]) => wanted.filter(name => !found.includes(name));

function importPaths() {
  return releasedPackages()
    .filter(({ manifest }) => manifest.name !== PRIVATE_PACKAGE)
    .flatMap(({ manifest }) => Object.keys(manifest.exports).map(path => manifest.name + path.slice(1)));
}

function runScript(version: Version, script: string, env = {}) {
  return reportOf(version.node(['probe.js'], version.app({ 'probe.js': script }), env));
}

/** Every import path and run-time export, with the error codes and variables that the exports list. */
function runtimeNames(version: Version): Promise<Record<'exports' | 'errorCodes' | 'settings', string[]>> {
  return runScript(
    version,
    `import { createRequire } from 'node:module';
    const report = { exports: [], errorCodes: [], settings: [] };
    for (const path of ${JSON.stringify(importPaths())}) {
      const loaded = await (path.endsWith('.json') ? Promise.resolve().then(() => createRequire(import.meta.url)(path) && {}) : import(path))
        .catch(error => console.error(error));
      if (!loaded) continue;
      report.exports.push(path, ...Object.entries(loaded).map(([name, value]) => path + ': ' + name + ' (' + typeof value + ')'));
      report.errorCodes.push(...(loaded.errorCodes ?? []).map(code => path + ': ' + code));
      report.settings.push(...Object.entries(loaded.settingsTable ?? {}).flatMap(([key, { env }]) => [path + ': ' + key, path + ': ' + key + ' ' + env].slice(0, env ? 2 : 1)));
    }
    console.log('report:', JSON.stringify(report));`,
  );
}

/** For names that no export lists. Which file has them does not matter. */
function todaysPublishedCode() {
  const files = releasedPackages().flatMap(({ manifest }) => {
    const dist = join(today.modules, manifest.name, 'dist');
    return readdirSync(dist, { recursive: true, encoding: 'utf8' }).map(file => join(dist, file));
  });
  return files
    .filter(file => file.endsWith('.js'))
    .map(file => readFileSync(file, 'utf8'))
    .join('\n');
}

await upgradeModule("the release's surface", hooks => {
  let before: Awaited<ReturnType<typeof runtimeNames>>;
  let now: typeof before;
  hooks.before(async () => {
    [before, now] = await Promise.all([runtimeNames(released), runtimeNames(today)]);
  });
  hooks.afterEach(killProcesses);

  test("is built apart from today's: its packages find only each other", async assert => {
    const names = JSON.stringify(releasedPackages().map(({ manifest }) => manifest.name));
    const script = `console.log('report:', JSON.stringify(${names}.map(name => import.meta.resolve(name))))`;
    const places = [released.app(), ...releasedPackages().map(({ folder }) => folder)];
    for (const cwd of places) {
      const urls: string[] = await reportOf(released.node(['--input-type=module', '-e', script], cwd));
      assert.deepEqual(
        urls.filter(url => !url.includes('/node_modules/.cache/release-')),
        [],
        cwd,
      );
    }
  });

  test('every import path and run-time export is still there', assert => {
    assert.deepEqual(
      lacking([...importPaths(), '@stonyx/discord: defineCommand (function)'], before.exports),
      [],
    );
    assert.deepEqual(lacking(before.exports, now.exports), [], 'these are gone');
  });

  test('require() still gives the config and the log', async assert => {
    const cwd = today.app(
      {
        'app.cjs': `
        const names = [typeof require('stonyx/config').rootPath, typeof require('stonyx/log').info];
        console.log('report:', JSON.stringify(names));
        module.exports = class {};`,
      },
      [],
    );
    assert.deepEqual(await reportOf(today.stonyx(['serve', '--entry', 'app.cjs'], cwd)), [
      'string',
      'function',
    ]);
  });

  test('every exported type and public member is still declared', assert => {
    const { checked, missing } = compareDeclarations(importPaths().filter(path => !path.endsWith('.json')));
    assert.deepEqual(missing, [], 'these are gone');

    const landmarks = [
      '@stonyx/discord: RelayOptions.attempts',
      '@stonyx/discord: Context.reply',
      '@stonyx/discord: DiscordBot.serverSettings.update',
      '@stonyx/sockets: SocketServer.instance',
      '@stonyx/simulator/testing: TestApp.killWorker',
    ];
    assert.deepEqual(lacking(landmarks, checked), [], 'the comparison reaches each kind of member');
    assert.false(checked.includes('@stonyx/discord: Context.services'), 'it leaves out what is internal');
  });

  test('every setting is still there, and its variable still sets it', async assert => {
    assert.true(before.settings.includes('@stonyx/discord: token DISCORD_TOKEN'));
    assert.deepEqual(lacking(before.settings, now.settings), [], 'these are gone from the tables');

    const tables = {
      stonyx: await fromRelease('stonyx-host/dist/config/settings.js'),
      discord: await fromRelease('stonyx-discord/dist/config/settings.js'),
      sockets: await fromRelease('stonyx-sockets/dist/config/settings.js'),
    };
    const rows = Object.entries(tables).flatMap(([section, { settingsTable }]) =>
      Object.entries<Setting<unknown>>(settingsTable)
        .filter(([, row]) => row.env)
        .map(([key, row]) => {
          const text = SAMPLE_VALUES.find(value => ![undefined, row.default].includes(row.parse(value)));
          return { section, key, variable: row.env!, text, value: row.parse(text) };
        }),
    );
    assert.deepEqual(
      rows.filter(row => row.text === undefined),
      [],
      'each variable has a sample value',
    );
    const config = await runScript(
      today,
      `import config from 'stonyx/config'; console.log('report:', JSON.stringify(config));`,
      Object.fromEntries(rows.map(row => [row.variable, row.text])),
    );
    for (const { section, key, variable, value } of rows) {
      assert.deepEqual(config[section]?.[key], value, `${variable} sets ${section}.${key}`);
    }
  });

  test('every error code, and every variable that has no key, is still there', async assert => {
    assert.true(before.errorCodes.includes('@stonyx/sockets: NO_WORKER'));
    assert.deepEqual(lacking(before.errorCodes, now.errorCodes), [], 'these are gone from the lists');

    const { sharedErrorCodes, loaderSettings } = await fromRelease('stonyx-internal/dist/index.js');
    const { errorCodes } = await fromRelease('stonyx-host/dist/errors.js');
    const { parentSettings } = await fromRelease('stonyx-host/dist/config/settings.js');
    const variables = Object.values<Setting<unknown>>({ ...loaderSettings, ...parentSettings }).map(
      row => row.env,
    );
    const code = todaysPublishedCode();
    const gone = [...sharedErrorCodes, ...errorCodes, ...variables].filter(
      name => !code.includes(`'${name}'`),
    );
    assert.deepEqual(gone, [], 'these are gone from the code');
  });

  test('discord.messages still takes every key, with its placeholders', async assert => {
    const { catalogue } = await fromRelease('stonyx-discord/dist/messages/catalogue.js');
    const messages = Object.fromEntries(
      Object.entries<string>(catalogue).map(([key, text]) => [key, `Ours: ${text}`]),
    );
    const { discord, startBot } = await startDeployment({
      'config/environment.js': `export default { discord: { messages: JSON.parse(process.env.MESSAGES) } };`,
      'discord-commands/fail.js': `
        import { defineCommand } from '@stonyx/discord';
        export default defineCommand({ description: 'Throws', run() { throw new Error('on purpose'); } });`,
    });
    try {
      await startBot(today, { MESSAGES: JSON.stringify(messages) });
      const reply = await discord
        .member('mina')
        .run('/fail')
        .reply(message => !message.thinking);
      assert.strictEqual(reply.content, messages.commandFailed);
      // A boot proves that the keys are known only as long as an unknown key stops it.
      await assert.rejects(startBot(today, { MESSAGES: '{ "noSuchKey": "Text" }' }), /noSuchKey/);
    } finally {
      await discord.close();
    }
  });

  test('every CLI command is still there, with its alias and its flags', async assert => {
    const { output: help } = await released.stonyx(['help'], released.app({}, ALL_MODULES)).ended;
    const commands = [...help.matchAll(/^ {2}([\w:-]+)(?:, (\w+))?(.*)$/gm)].flatMap(
      ([, name, alias, usage]) =>
        [name, alias].filter(Boolean).map(word => ({ word, flags: usage.match(/--[\w-]+/g) ?? [] })),
    );
    assert.deepEqual(
      lacking(
        ['serve', 's', 'dev', 'worker', 'discord:deploy'],
        commands.map(({ word }) => word),
      ),
      [],
    );

    const cwd = today.app({}, ALL_MODULES);
    for (const { word, flags } of commands) {
      const { code, output } = await today.stonyx([word, '--help'], cwd).ended;
      const gone = lacking(flags, output.match(/--[\w-]+/g) ?? []);
      assert.deepEqual({ code, gone }, { code: 0, gone: [] }, `stonyx ${word}`);
    }
  });
});
