/** Needs every escape that a component id has. */
export const AWKWARD = 'a/b%2F%25 é:~1/';

/** An app with each kind of setting, cooldown and component. */
export const storingApp = {
  // Without RETIRED, the schema lacks a key that is stored.
  'discord-settings.js': `
    import { defineSettings, mapOf, option, setOf } from '@stonyx/discord';
    const point = option.custom({ from: option.string, expected: 'x,y', parse: text => ({ at: text.split(',').map(Number) }) });
    const plain = ['string', 'integer', 'number', 'boolean', 'duration', 'emoji', 'url', 'channel', 'role', 'user', 'member', 'mentionable'];
    export default defineSettings({
      ...Object.fromEntries(plain.map(type => [type, option[type]('A setting')])),
      prefix: option.string('Prefix'),
      custom: point('A custom type'),
      either: option.oneOf(option.integer, option.role)('One of two types'),
      list: option.string('A list', { many: 5 }),
      emptied: option.string('A list that was emptied', { many: 5, default: ['default'] }),
      set: setOf(option.role('A set')),
      map: mapOf(option.url('A map')),
      untouched: option.integer('Never set', { default: 3 }),
      ...(process.env.RETIRED && { retired: mapOf(option.integer('Dropped from the schema')) }),
    });`,

  'discord-commands/store.js': `
    import { defineCommand, option } from '@stonyx/discord';
    export default defineCommand({
      description: 'Change settings',
      options: { json: option.string('The changes') },
      async run(ctx) {
        await ctx.bot.serverSettings.update(ctx.guild.id, JSON.parse(ctx.options.json));
        await ctx.reply('stored');
      },
    });`,

  'discord-commands/show.js': `
    import { defineCommand } from '@stonyx/discord';
    const plain = (_key, value) => value instanceof Set ? { Set: [...value] } : value instanceof Map ? { Map: [...value] } : value;
    export default defineCommand({ description: 'Show settings', text: true, run: ctx => ctx.reply(JSON.stringify(ctx.settings, plain)) });`,

  'discord-commands/limited.js': `
    import { defineCommand } from '@stonyx/discord';
    const limited = cooldown => ({ description: 'Has a cooldown', cooldown, run: ctx => ctx.reply('ran') });
    export default defineCommand({
      description: 'Each kind of cooldown',
      subcommands: {
        ...Object.fromEntries(['user', 'guild', 'member', 'channel', 'global'].map(per => [per, limited({ per, seconds: 5400 })])),
        thrice: limited({ seconds: 5400, uses: 3 }),
      },
    });`,

  'discord-commands/shared.js': `
    import { defineCommand } from '@stonyx/discord';
    const child = { description: 'Inherits a cooldown', run: ctx => ctx.reply('ran') };
    export default defineCommand({ description: 'One cooldown for both', cooldown: 5400, subcommands: { a: child, b: child } });`,

  'discord-commands/panel.js': `
    import { customId, defineCommand, invokerOnly } from '@stonyx/discord';
    const button = (label, custom_id) => ({ type: 2, style: 1, label, custom_id });
    const echo = ctx => ctx.reply(JSON.stringify(ctx.params));
    const text = ${JSON.stringify(AWKWARD)};
    const input = { type: 18, label: 'Note', component: { type: 4, style: 1, custom_id: 'note' } };
    export default defineCommand({
      description: 'Post components',
      run: ctx => ctx.reply({ content: 'panel', components: [
        { type: 1, components: [
          button('Escaped', customId('pick/:text/:number', { text, number: 7 })),
          button('Empty', customId('pick/:text/:number', { text: '', number: false })),
          button('Unmarked', 'pick/plain/1'),
          button('Form', customId('form')),
          button('Limited', customId('limited/:n', { n: 1 })),
        ] },
        { type: 1, components: [{ type: 3, placeholder: 'Menu', custom_id: customId('menu/:text', { text }), options: [{ label: 'Tea', value: 'tea' }] }] },
      ] }),
      components: {
        'pick/:text/:number': { guards: [invokerOnly], run: echo },
        'menu/:text': ctx => ctx.reply(JSON.stringify([ctx.params.text, ctx.values])),
        form: { autoDefer: false, run: ctx => ctx.showModal({ title: 'Form', custom_id: customId('sent/:text', { text }), components: [input] }) },
        'sent/:text': ctx => ctx.reply(JSON.stringify([ctx.params.text, ctx.fields.note])),
        'limited/:n': { cooldown: 5400, run: ctx => ctx.reply('ran') },
      },
    });`,
};
