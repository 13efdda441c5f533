import { defineCommand, option, usage, type OptionValues } from '@stonyx/discord';
import type { Attachment, GuildMember, Role, User } from '@stonyx/discord/base';
import { parseArguments, TextCommands } from '@stonyx/discord/text';
import { is } from './expect.ts';

const colour = option.custom({
  from: option.string,
  expected: 'a colour',
  parse: async text => (text ? { hex: text } : undefined),
});

defineCommand({
  description: 'Inference',
  options: {
    optional: option.string('A'),
    required: option.integer('A', { required: true }),
    notRequired: option.integer('A', { required: false }),
    defaulted: option.boolean('A', { default: false }),
    palette: option.string('A', { required: true, choices: ['fire', 'ice'] }),
    named: option.integer('A', { default: 1, choices: [{ name: 'One', value: 1 }, 2] }),
    completed: option.string('A', { required: true, autocomplete: (typed, ctx) => [typed, ctx.focused] }),
    completedDefault: option.string('A', { default: 'a', autocomplete: typed => [typed] }),
    list: option.member('A', { many: true }),
    either: option.oneOf(option.role, option.user)('A', { required: true }),
    colour: colour('A'),
    file: option.attachment('A', { required: true }),
    wait: option.duration('A', { default: 1000, max: 5000 }),
  },
  run({ options }) {
    is<string | undefined>()(options.optional);
    is<number>()(options.required);
    is<number | undefined>()(options.notRequired);
    is<boolean>()(options.defaulted);
    is<'fire' | 'ice'>()(options.palette);
    is<1 | 2>()(options.named);
    is<string>()(options.completed);
    is<string>()(options.completedDefault);
    is<GuildMember[]>()(options.list);
    is<Role | User>()(options.either);
    is<{ hex: string } | undefined>()(options.colour);
    is<Attachment>()(options.file);
    is<number>()(options.wait);
    // @ts-expect-error There is no such option.
    console.log(options.other);
    // @ts-expect-error The check itself can fail.
    is<string>()(options.optional);
  },
});

const shortForms = {
  ...usage('<term:str> [n:int{1,9}] <x:float|x:bool>'),
  hand: option.string('A', { required: true, choices: { rock: 'Rock', paper: 'Paper' } }),
  sides: option.integer('A', { choices: { 6: 'Cube', 20: 'Ball' } }),
  part: option.number('A', { default: 0.5, choices: { Half: 0.5, All: 1 } }),
  loaded: option.string('A', { choices: [] as string[] | undefined }),
  labelled: option.string('A', { choices: {} as Record<string, string> }),
};
is<{
  term: string;
  n: number | undefined;
  x: number | boolean;
  hand: 'rock' | 'paper';
  sides: 6 | 20 | undefined;
  part: 0.5 | 1;
  loaded: string | undefined;
  labelled: string | undefined;
}>()({} as OptionValues<typeof shortForms>);
is<{ hex: string }>()((await parseArguments(usage('<c:text>', { types: { text: colour } }), '')).c);
// @ts-expect-error A user has no choices.
option.user('A', { choices: { a: 'A' } });

// @ts-expect-error A default has the option's type.
option.integer('A', { default: 'one' });
// @ts-expect-error So do choices.
option.integer('A', { choices: ['one'] });
// @ts-expect-error A misspelt setting.
option.string('A', { requried: true });
// @ts-expect-error A user has no bounds.
option.user('A', { min: 1 });

defineCommand({
  description: 'Alternatives',
  options: [usage('<x:integer> <y:integer>'), { place: option.string('A', { required: true }) }],
  run: ({ options }) => ('place' in options ? is<string>()(options.place) : is<number>()(options.y)),
});

defineCommand({
  description: 'By server',
  guildOptions: async guild => ({ room: option.string('A', { required: true, choices: [guild.name] }) }),
  run: ({ options }) => is<string>()(options.room),
});

const line = usage(
  '<who:member> [days:integer{0,7}] <mode=soft|hard> <hex:regex/[a-f]|x>/i> <c:colour> [...] [reason...]',
  { types: { colour } },
);
is<{
  who: GuildMember;
  days: number | undefined;
  mode: 'soft' | 'hard';
  hex: string;
  c: { hex: string }[];
  reason: string | undefined;
}>()({} as OptionValues<typeof line>);
is<{
  a: GuildMember | undefined;
  b: string | undefined;
  add: true | undefined;
  remove: true | undefined;
  n: number | boolean;
}>()(await parseArguments(usage('<a:member|b:string> <add|remove> <n:integer|n:boolean>'), ''));

new TextCommands<{ socket: number }>().add({
  name: 'kick',
  options: usage('<id:integer>'),
  run: ({ id }, context) => [is<number>()(id), is<number>()(context.socket)],
});
