const command = (fields: string) => `
  import { defineCommand, hasPermissions, option } from '@stonyx/discord';
  export default defineCommand({ description: 'For a sample', ${fields} });`;

/** The app that the samples of the release's testing.md assume, and do not show. */
export const appUnderTest = {
  'config/environment.js': `export default { discord: { prefix: '!' }, sockets: { reconnectBaseDelay: 50 } };`,
  'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
  'socket-handlers/report.js': `
    export default class { client() { return { files: [{ name: 'report.csv', data: Buffer.from('a,b') }] }; } }`,
  // The first render of a run lasts until it is cancelled or its worker is killed.
  'socket-handlers/render.js': `
    import { once } from 'node:events';
    export default class {
      async client({ isFirst }, job) {
        if (isFirst && job.attempt === 1) await once(job.signal, 'abort');
        return 'Rendered';
      }
    }`,
  'discord-commands/render.js': `let renders = 0; ${command(
    `run: ctx => ctx.relay('render', { isFirst: renders++ === 0 }, { attempts: 2 })`,
  )}`,
  'discord-commands/report.js': command(
    `options: { days: option.integer('Days') }, run: ctx => ctx.relay('report')`,
  ),
  'discord-commands/purge.js': command(
    `guards: [hasPermissions('ManageMessages')], run: ctx => ctx.reply('Deleted')`,
  ),
  'discord-commands/help.js': command(`run: ctx => ctx.reply('Help')`),
  'discord-commands/gift.js': command(
    `options: { to: option.user('To'), card: option.attachment('Card') }, run: ctx => ctx.reply('Sent')`,
  ),
  'discord-commands/buy.js': command(`
    text: true,
    options: { item: option.string('Item', { autocomplete: () => ['green'] }), count: option.integer('Count') },
    run: ctx => ctx.reply('Bought')`),
  'discord-commands/menu.js': command(`
    run: ctx => ctx.reply({ content: 'Menu', components: [
      { type: 1, components: [{ type: 3, custom_id: 'size', placeholder: 'Cup size', options: [{ label: 'Large', value: 'Large' }] }] },
      { type: 1, components: [{ type: 2, style: 1, custom_id: 'review', label: 'Review' }] },
    ] }),
    components: {
      size: ctx => ctx.reply('Noted'),
      review: { autoDefer: false, run: ctx => ctx.showModal({ custom_id: 'words', title: 'Review', components: [
        { type: 18, label: 'Your words', component: { type: 4, style: 1, custom_id: 'text' } },
      ] }) },
      words: ctx => ctx.reply('Thanks'),
    }`),
  'discord-events/welcome.js': `
    import { defineEvent } from '@stonyx/discord';
    export default defineEvent({
      event: 'guildMemberAdd',
      run: member => member.guild.channels.cache.find(channel => channel.name === 'general').send('Welcome'),
    });`,
};

/** Commands for a sample's group, for the default folder, and for the folder that a sample's config names. */
export const probeCommands = {
  'discord-commands/money/shop/list.js': command(`run: ctx => ctx.reply('probed')`),
  'discord-commands/probe.js': command(`run: ctx => ctx.reply('probed')`),
  'commands/probe.js': command(`run: ctx => ctx.reply('probed')`),
};
