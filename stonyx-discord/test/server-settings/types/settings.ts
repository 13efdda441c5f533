import { defineCommand, defineSettings, inGuild, mapOf, option, setOf } from '@stonyx/discord';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

const colour = option.custom({ from: option.string, expected: 'a colour', parse: text => ({ hex: text }) });

const settings = defineSettings({
  mode: option.string('Mode', { choices: ['calm', 'strict'], default: 'calm' }),
  limit: option.integer('Limit'),
  log: option.channel('Log'),
  colour: colour('Colour'),
  words: option.string('Words', { many: true }),
  mods: setOf(option.role('Mods')),
  links: mapOf(option.url('Links')),
});

declare module '@stonyx/discord' {
  interface Register {
    settings: typeof settings;
  }
}

defineCommand({
  guards: [inGuild],
  async run(ctx) {
    const { mode, limit, log, colour: chosen, words, mods, links } = ctx.settings;
    true satisfies Same<typeof mode, 'calm' | 'strict'>;
    true satisfies Same<typeof limit, number | undefined>;
    true satisfies Same<typeof log, string | undefined>;
    true satisfies Same<typeof chosen, { hex: string } | undefined>;
    true satisfies Same<typeof words, readonly string[]>;
    true satisfies Same<typeof mods, ReadonlySet<string>>;
    true satisfies Same<typeof links, ReadonlyMap<string, string>>;
    await ctx.bot.serverSettings.update(ctx.guild.id, { mode: undefined, limit: 2 });
    // @ts-expect-error It is not one of the choices.
    await ctx.bot.serverSettings.update(ctx.guild.id, { mode: 'loud' });
    // @ts-expect-error Settings are read-only.
    ctx.settings.limit = 1;
  },
});
