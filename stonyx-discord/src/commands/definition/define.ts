import type {
  ChatInputCommandInteraction,
  LocalizationMap,
  Message,
  PermissionResolvable,
  User,
} from 'discord.js';
import type { ParamsOf } from '../components/custom-id.ts';
import type { Guard, NarrowedByAll } from '../guards/guard.ts';
import type { Autocomplete, Awaitable, Options, OptionsInput, OptionValues } from '../../options/option.ts';
import type { ComponentContext, Context } from '../pipeline/context.ts';
import type { RouteSettings } from '../pipeline/route.ts';
import { withKind } from './kind.ts';

export type CommandType = 'slash' | 'user' | 'message';

export interface GuildSummary {
  id: string;
  name: string;
}

export interface PromptSettings {
  /** How many answers the user may give for one option. The default is 3. */
  attempts?: number;
  /** How long each answer may take, in milliseconds. The default is 30 seconds. */
  timeout?: number;
}

export interface TextSettings {
  aliases?: readonly string[];
  /** Separates arguments, in place of whitespace. */
  delimiter?: string;
  /** Asks for any argument that is missing or bad. */
  prompt?: boolean | PromptSettings;
  /** An `ephemeral` command answers text by direct message. Set this to false to answer in the channel. */
  ephemeral?: boolean;
}

/** Where a command exists, and for whom. Only a top-level command has these. */
export interface ScopeSettings {
  /** Registers it only in these servers. Give their ids, or a function that is asked about each server. */
  guilds?: readonly string[] | ((guild: GuildSummary) => Awaitable<boolean>);
  ownerOnly?: boolean;
  devOnly?: boolean;
  contexts?: readonly ('guild' | 'botDM' | 'privateChannel')[];
  integrationTypes?: readonly ('guild' | 'user')[];
  /**
   * The permissions that a member needs to see it, unless a server overrides them. An empty list means
   * administrators.
   */
  defaultPermissions?: PermissionResolvable;
  nsfw?: boolean;
}

export interface ComponentSettings<
  Id extends string,
  Guards,
  Inherited = unknown,
> extends RouteSettings<Guards> {
  /** It stops working this many milliseconds after its message was sent or last edited. */
  expiresAfter?: number;
  run(ctx: ComponentContext<ParamsOf<Id>> & Inherited & NarrowedByAll<Guards>): unknown;
}

type Components<Ids extends string, Narrowed> = {
  [Id in Ids]:
    | ((ctx: ComponentContext<ParamsOf<Id>> & Narrowed) => unknown)
    | ComponentSettings<Id, readonly Guard[], Narrowed>;
};

export interface GroupSettings<Guards = readonly Guard[], Ids extends string = string>
  extends RouteSettings<Guards>, ScopeSettings {
  /** The default is the name of the file, or for a group its folder. */
  name?: string;
  description?: string;
  nameLocalizations?: LocalizationMap;
  descriptionLocalizations?: LocalizationMap;
  /** Its heading in help. The default is its folder. */
  category?: string;
  /** Keeps it out of help and suggestions. */
  hidden?: boolean;
  /** Also answers messages such as `!name`. */
  text?: boolean | TextSettings;
  /** Set it to false for a command that only answers text. */
  slash?: boolean;
  /** Suggests values for the options that set `autocomplete: true`, here or in subcommands. */
  autocomplete?: Autocomplete;
  components?: Components<Ids, NarrowedByAll<Guards>>;
}

type ByType<Type> = Type extends 'user'
  ? { readonly target: User }
  : Type extends 'message'
    ? { readonly target: Message }
    : { readonly interaction: ChatInputCommandInteraction | null };

type Nothing = Record<never, never>;

export interface CommandSettings<
  Input = OptionsInput,
  Guards = readonly Guard[],
  Type = CommandType,
  Ids extends string = string,
  PerGuild = Options,
> extends GroupSettings<Guards, Ids> {
  /** `user` and `message` make a context menu. */
  type?: Type;
  options?: Input;
  /** Options that differ by server. They are added to `options`, and replace any with the same key. */
  guildOptions?: (guild: GuildSummary) => Awaitable<PerGuild>;
  subcommands?: Readonly<Record<string, Definition | CommandSettings>>;
  run?(
    ctx: Context<OptionValues<Input> & OptionValues<PerGuild>> & ByType<Type> & NarrowedByAll<Guards>,
  ): unknown;
}

declare const defined: unique symbol;

/** What a file default-exports. */
export interface Definition {
  readonly [defined]: true;
}

/**
 * Defines a command. Default-export it from a file in `discord-commands/`, and the file's name is its name.
 *
 * @example
 * export default defineCommand({
 *   description: 'Say something',
 *   options: { text: option.string('What to say', { required: true }) },
 *   run: ctx => ctx.reply(ctx.options.text),
 * });
 */
export function defineCommand<
  const Input extends OptionsInput = Nothing,
  const Guards extends readonly Guard[] = readonly Guard[],
  Type extends CommandType = 'slash',
  Ids extends string = never,
  PerGuild extends Options = Nothing,
>(command: CommandSettings<Input, Guards, Type, Ids, PerGuild>): Definition {
  return withKind('command', command);
}

/**
 * Makes this file's folder a command, and the files beside it its subcommands.
 *
 * @example
 * // discord-commands/shop/index.ts
 * export default defineGroup({ description: 'Buy and sell', guards: [inGuild] });
 */
export function defineGroup<
  const Guards extends readonly Guard[] = readonly Guard[],
  Ids extends string = never,
>(
  group: GroupSettings<Guards, Ids> &
    Pick<CommandSettings, 'subcommands'> & { run?(ctx: Context & NarrowedByAll<Guards>): unknown },
): Definition {
  return withKind('group', group);
}

/**
 * Defines a button, select menu or modal in a file of its own. `customId` makes the ids that reach it.
 *
 * @example
 * export default defineComponent({
 *   id: 'vote/:poll',
 *   run: ctx => ctx.reply(`You voted in poll ${ctx.params.poll}.`),
 * });
 */
export function defineComponent<
  const Id extends string,
  const Guards extends readonly Guard[] = readonly Guard[],
>(component: { id: Id } & ComponentSettings<Id, Guards>): Definition {
  return withKind('component', component);
}
