import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { Simulator } from '@stonyx/simulator';
import { patient } from '../end-to-end/support/shop.ts';
import { tempFolder, writeFiles } from '../support/folders.ts';
import { startProcess } from '../support/processes.ts';

const appFiles = {
  'discord-commands/shout.ts': `
    import { defineCommand, option } from '@stonyx/discord';
    export default defineCommand({
      description: 'Shout on a worker',
      options: { text: option.string('What', { required: true }) },
      run: ctx => ctx.relay('shout', ctx.options as { text: string }),
    });`,
  'discord-commands/count.js': `
    import { Command } from '@stonyx/discord';
    import { SlashCommandBuilder } from '@stonyx/discord/base';
    export default class Count extends Command {
      data = new SlashCommandBuilder().setName('count').setDescription('Count on a worker');
      execute(interaction) {
        return this._bot.relay(interaction, 'count', { to: 3 });
      }
    }`,
  'socket-handlers/auth.ts': `export { AuthHandler as default } from '@stonyx/sockets';`,
  'socket-handlers/shout.js': `
    import { Handler } from '@stonyx/sockets';
    import config from 'stonyx/config';
    export default class Shout extends Handler {
      client({ text }) {
        return text.toUpperCase() + ' from ' + config.sockets.name;
      }
    }`,
  'socket-handlers/count.ts': `
    import { Handler } from '@stonyx/sockets';
    export default class Count extends Handler {
      static threads = true;
      client({ to }: { to: number }): string {
        return Array.from({ length: to }, (_, index) => index + 1).join(' ');
      }
    }`,
};

/** Its native package is optional, so an install that lost it would otherwise pass with a warning. */
async function assertStoreOpens(assert: Assert, cwd: string) {
  const script = `
    const { openStore } = await import('@stonyx/internal/store');
    const store = await openStore({ folder: ${JSON.stringify(tempFolder())}, secrets: ['key'], log: console });
    console.log(store?.isWorking);
    await store?.close();`;
  const { output } = await startProcess(process.execPath, ['--input-type=module', '-e', script], { cwd })
    .ended;
  assert.strictEqual(output.trim(), 'true');
}

/** Writes an app of .ts and .js files, and relays its commands with the CLI that is installed in its folder. */
export async function assertRelays(assert: Assert, cwd: string) {
  writeFiles(cwd, { ...appFiles, '.env': `SOCKET_AUTH_KEY=${randomBytes(32).toString('hex')}\n` });
  await assertStoreOpens(assert, cwd);
  const discord = await Simulator.start(patient);
  const started: ReturnType<typeof startProcess>[] = [];
  const stonyx = (args: string[], env: NodeJS.ProcessEnv) => {
    started.push(startProcess(join(cwd, 'node_modules/.bin/stonyx'), args, { cwd, env }));
    return started.at(-1)!;
  };
  try {
    const bot = stonyx(['serve'], { ...discord.env, SOCKET_HOST: '127.0.0.1', SOCKET_PORT: '0' });
    const [address] = await bot.waitFor(/ws:\/\/127\.0\.0\.1:\d+/);
    const worker = stonyx(['worker', '--name', 'attic'], { SOCKET_ADDRESS: address });
    await worker.waitFor(/Connected to/);

    const mina = discord.member('mina');
    assert.strictEqual((await mina.run('/shout text:hello').reply('HELLO')).content, 'HELLO from attic');
    assert.strictEqual((await mina.run('/count').reply('1 2')).content, '1 2 3');
    assert.false(bot.output.includes('Skipped'), bot.output);
    assert.deepEqual([(await worker.stop()).code, (await bot.stop()).code], [0, 0]);
  } finally {
    await Promise.all(started.map(child => child.stop('SIGKILL')));
    await discord.close();
  }
}
