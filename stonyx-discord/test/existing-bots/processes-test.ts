import { mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { startApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { repoRoot, tempApp, writeFiles } from '../../../test/support/folders.ts';
import { startStonyx } from '../../../test/support/processes.ts';

const { module, test } = QUnit;
const manifest = (fields = {}) =>
  JSON.stringify({ name: 'bot', dependencies: { '@stonyx/discord': '*' }, ...fields });
const config = fields =>
  `export default { discord: { commandDir: './src/commands', eventDir: './src/events', ${fields} } };`;

/** Gives the app a node_modules of its own, with links to this checkout's packages. */
function withOwnModules(cwd) {
  rmSync(join(cwd, 'node_modules'));
  mkdirSync(join(cwd, 'node_modules/@stonyx'), { recursive: true });
  const scoped = readdirSync(join(repoRoot, 'node_modules/@stonyx')).map(name => `@stonyx/${name}`);
  for (const name of ['stonyx', ...scoped])
    symlinkSync(join(repoRoot, 'node_modules', name), join(cwd, 'node_modules', name), 'junction');
}

module('existing bots, as processes', () => {
  test('CommonJS TypeScript with paths shares its state, and reloads', async assert => {
    const count = word => `import { SlashCommandBuilder } from 'discord.js';
      import { next } from '@lib/helper';
      export const command = { data: new SlashCommandBuilder().setName('count').setDescription('Count'),
        run: (client: any, interaction: any) => interaction.reply(['${word}', next(), client.state.n, typeof __dirname].join()) };`;
    const router = check => `export default async (client: any, interaction: any) => {
        if (${check}) return interaction.reply('No');
        await client.slashCommands.get(interaction.commandName).run(client, interaction); };`;
    const cwd = tempApp({
      'package.json': manifest(),
      'tsconfig.json': JSON.stringify({
        compilerOptions: { module: 'commonjs', paths: { '@lib/*': ['./src/lib/*'] } },
      }),
      'config/environment.mjs': config(
        "onClient: async client => { client.state = (await import('../src/lib/state.ts')).state; }",
      ),
      'src/lib/state.ts': 'export const state = { n: 0 };',
      'src/lib/helper.ts': "import { state } from './state';\nexport const next = () => ++state.n;",
      'src/commands/fun/count.ts': count('One'),
      'src/commands/fun/count.js': 'throw new Error("This is what tsc wrote.");',
      'src/events/interactionCreate.ts': router('false'),
    });
    const app = await startApp({ cwd, watch: true });
    try {
      const save = async files => {
        app.clearOutput();
        writeFiles(cwd, files);
        await app.waitForOutput(/Reloaded/);
        return (await app.member('mina').run('/count')).content;
      };
      assert.strictEqual((await app.member('mina').run('/count')).content, 'One,1,1,string');
      assert.false(/needs a change|skipped/.test(app.output), app.output);
      assert.strictEqual(await save({ 'src/commands/fun/count.ts': count('Two') }), 'Two,2,2,string');
      const helper = "import { state } from './state';\nexport const next = () => (state.n += 10);";
      assert.strictEqual(await save({ 'src/lib/helper.ts': helper }), 'Two,12,12,string');
      assert.strictEqual(await save({ 'src/events/interactionCreate.ts': router('true') }), 'No');
    } finally {
      await app.stop();
    }
  });

  test('doctor lists every file with no token, and names second copies of the host and discord.js', async assert => {
    const command = (name, fields = '') =>
      `module.exports = { name: '${name}', description: 'Test', ${fields} run: (client, interaction) => client.db };`;
    const cwd = tempApp({
      'package.json': manifest({ dependencies: { '@stonyx/discord': '*', '@stonyx/cron': '*' } }),
      'config/environment.mjs': config("ignore: ['lib'], colour: 'red'"),
      'src/commands/a.js': 'throw new Error("Broken");',
      'src/commands/b.js': command('b'),
      'src/commands/c.js': command('c', 'staffOnly: true,'),
      'src/commands/d.js': 'exports.helper = 1;',
      'src/commands/lib/e.js': '',
      'src/events/ready.js': 'module.exports = () => {};',
    });
    withOwnModules(cwd);
    writeFiles(join(cwd, 'node_modules'), {
      '@stonyx/cron/package.json': JSON.stringify({
        name: '@stonyx/cron',
        keywords: ['stonyx-module'],
        dependencies: { stonyx: '0.2.2' },
      }),
      '@stonyx/cron/node_modules/stonyx/package.json': JSON.stringify({ name: 'stonyx', version: '0.2.2' }),
      'discord.js/index.js': '',
    });
    const { code, output } = await startStonyx(['doctor'], { cwd }).ended;
    for (const expected of [
      /FAIL +src.commands.a\.js could not be loaded: Broken/,
      /ok +src.commands.b\.js is loaded as \/b\./,
      /warn +src.commands.b\.js needs a change: it reads client\.db/,
      /warn +src.commands.c\.js needs a change: it sets staffOnly/,
      /warn +src.commands.d\.js was skipped/,
      /note +src.commands.lib.e\.js is skipped: discord\.ignore/,
      /ok +src.events.ready\.js is loaded as a handler of clientReady/,
      /warn +discord\.colour is not a known setting/,
      /FAIL +@stonyx\/cron uses a second copy of stonyx.*\n.*"overrides": \{ "stonyx": "\$stonyx" \}/,
      /warn +The app imports another copy of discord\.js/,
    ])
      assert.true(expected.test(output), `${expected} in ${output}`);
    assert.strictEqual(code, 1);

    const served = startStonyx(['serve'], { cwd });
    await served.waitFor(/@stonyx\/cron uses a second copy of stonyx/);
    served.child.kill();
    await served.ended;
  });

  test('doctor fails an app none of whose command files load', async assert => {
    const cwd = tempApp({
      'package.json': manifest(),
      'config/environment.mjs': config(''),
      'src/commands/a.js': 'module.exports = () => {};',
      'src/events/ready.js': 'module.exports = () => {};',
    });
    const { code, output } = await startStonyx(['doctor'], { cwd }).ended;
    assert.true(/FAIL +No file in src.commands is loaded as a command/.test(output), output);
    assert.strictEqual(code, 1);
  });

  test('doctor passes an app that keeps its own entry file, and does not run that', async assert => {
    const cwd = tempApp({
      'package.json': manifest(),
      'config/environment.mjs': "export default { discord: { entry: './start.js' } };",
      'start.js': 'throw new Error("Ran");',
    });
    const { output } = await startStonyx(['doctor'], { cwd }).ended;
    assert.true(/ok +start\.js runs with its own loaders.*0 failures, 0 warnings/s.test(output), output);
  });
});
