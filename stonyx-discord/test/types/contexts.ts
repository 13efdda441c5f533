import {
  allOf,
  anyOf,
  Command,
  customId,
  defineCommand,
  defineComponent,
  defineEvent,
  defineGroup,
  EventHandler,
  hasPermissions,
  inDM,
  inGuild,
  option,
  ownerOnly,
  type EventArguments,
  type Guard,
} from '@stonyx/discord';
import {
  SlashCommandBuilder,
  type ChatInputCommandInteraction,
  type Guild,
  type GuildMember,
  type Message,
  type User,
} from '@stonyx/discord/base';
import { is } from './expect.ts';

defineCommand({ description: 'A', run: ctx => is<Guild | null>()(ctx.guild) });
defineCommand({ description: 'A', guards: [inDM], run: ctx => is<null>()(ctx.guild) });
defineCommand({ description: 'A', guards: [allOf(ownerOnly, inGuild)], run: ctx => is<Guild>()(ctx.guild) });
defineCommand({
  description: 'A',
  guards: [anyOf(ownerOnly, inGuild)],
  run: ctx => is<Guild | null>()(ctx.guild),
});
defineCommand({
  description: 'A',
  guards: [anyOf(hasPermissions('BanMembers'), inGuild)],
  run: ctx => is<Guild>()(ctx.guild),
});
defineCommand({
  description: 'An inline guard leaves the others their narrowing',
  options: { count: option.integer('A', { required: true }) },
  guards: [ctx => ctx.user.bot || 'Bots only.', inGuild],
  async run(ctx) {
    is<GuildMember>()(ctx.member);
    is<string>()(ctx.guildId);
    await ctx.channel?.bulkDelete(ctx.options.count);
    ctx.interaction?.options.getInteger('count');
  },
});

const withAccount: Guard<{ state: { account: number } }> = ctx => (ctx.state.account = 1) > 0;
defineCommand({ description: 'A', guards: [withAccount], run: ctx => is<number>()(ctx.state.account) });

defineCommand({ type: 'user', run: ctx => is<User>()(ctx.target) });
defineCommand({ type: 'message', run: ctx => is<Message>()(ctx.target) });
// @ts-expect-error A misspelt field.
defineCommand({ description: 'A', gaurds: [] });
// @ts-expect-error A misspelt permission.
hasPermissions('BanMember');

defineGroup({ description: 'A', guards: [inGuild], run: ctx => is<Guild>()(ctx.guild) });
defineCommand({
  description: 'A',
  subcommands: {
    typed: defineCommand({
      description: 'A',
      options: { n: option.integer('A', { default: 1 }) },
      run: ctx => is<number>()(ctx.options.n),
    }),
    plain: { description: 'A', run: ctx => ctx.reply('A') },
  },
});

defineCommand({
  description: 'A',
  guards: [inGuild],
  components: {
    'vote/:poll/:choice': ctx => [is<{ poll: string; choice: string }>()(ctx.params), is<Guild>()(ctx.guild)],
    'close/:poll': { guards: [ownerOnly], run: ctx => is<{ poll: string }>()(ctx.params) },
  },
  run() {},
});
defineComponent({
  id: 'page/:to',
  guards: [inGuild],
  run: ctx => [is<string>()(ctx.params.to), is<Guild>()(ctx.guild)],
});
customId('page/:to', { to: 2 });
customId('close');
// @ts-expect-error A parameter is missing.
customId('page/:to');

defineEvent({ event: 'guildMemberAdd', run: member => is<GuildMember>()(member) });
defineEvent({ event: 'messageReactionAdd', run: reaction => is<number | null>()(reaction.count) });
defineEvent({
  event: 'messageReactionAdd',
  fetchPartials: true,
  run: reaction => is<number>()(reaction.count),
});
// @ts-expect-error A misspelt event.
defineEvent({ event: 'mesageCreate', run() {} });

export class Ping extends Command {
  static override skipAuth = true;
  data = new SlashCommandBuilder();
  execute(interaction: ChatInputCommandInteraction) {
    return this._bot.reply(interaction, 'Pong');
  }
}

export class Welcome extends EventHandler {
  static override event = 'guildMemberAdd';
  handle(...[member]: EventArguments<'guildMemberAdd'>) {
    return this._bot.giveRole(member.id, '1');
  }
}

defineCommand({
  async run(ctx) {
    const text: string = ctx.t('shop.bought', { count: 2, user: ctx.user });
    const isSure: boolean = await ctx.confirm(text, { timeout: 5000 });
    await ctx.paginate([text, { title: 'Embed' }, { content: 'Options' }], { ephemeral: isSure });
    ctx.bot.translator(ctx.member)('welcome');
    // @ts-expect-error A number is no page.
    await ctx.paginate([1]);
  },
});
