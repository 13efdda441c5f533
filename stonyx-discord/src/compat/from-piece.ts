import type { Interaction, Message } from 'discord.js';
import type { CommandSettings } from '../commands/definition/define.ts';
import type { Draft } from '../commands/definition/node.ts';
import { toGuards, type Guard } from '../commands/guards/guard.ts';
import type { Context } from '../commands/pipeline/context.ts';
import { invocationOf } from '../features/text-commands/invocation.ts';
import { option } from '../options/builders.ts';
import { aliasesOf } from './client-tables.ts';
import { readFlags, testMarksOf } from './flags.ts';
import { behaviourOf, fromBuilder } from './from-builder.ts';
import type { HandOver } from './hand-over.ts';
import type { OwnHandler } from './own-handler.ts';
import {
  isClient,
  isInteraction,
  parametersOf,
  planArguments,
  type Call,
  type Handler,
} from './parameters.ts';
import { OWN_LOADER, type FileReport } from './report.ts';
import { handlerOf, isComponent, isOurClass, type Piece } from './shapes.ts';
import type { Sources } from './source.ts';

export interface PieceScope {
  handOver: HandOver;
  report: FileReport;
  sources: Sources;
  /** The app's handlers that run this piece. It is undefined if the bot runs it. */
  runners: OwnHandler[] | undefined;
}

export type PieceDraft = Pick<Draft, 'settings' | 'json' | 'readsInteraction'>;

/** A cooldown this long is more likely to be in milliseconds than in seconds. */
const LIKELY_MILLISECONDS = 1000;
const closed: Guard = ctx => ctx.builtInText('denied');

/** Beside `data`, `run(ctx)` takes our context, unless its parameters ask for something else. */
function takesContext(piece: Piece, behaviour: CommandSettings): boolean {
  if (!piece.isStandard || typeof piece.origin.run !== 'function') return false;
  if (behaviour.text) return true;
  const [first, second] = parametersOf(piece.origin.run);
  return (
    piece.method === 'run' &&
    !second &&
    !isInteraction(first?.name) &&
    !isClient(first?.name) &&
    !first?.keys.includes('args')
  );
}

function callOf({ interaction, message, guildId, services }: Context): Call {
  if (interaction) return { source: interaction as Interaction };
  const source = message as Message;
  const { prefix, text = '' } = invocationOf(source, services.prefixOf(guildId)) ?? {};
  return { source, prefix, words: text.trim().split(/\s+/).slice(1) };
}

async function isAnswered({ responder }: Context): Promise<boolean> {
  await responder.idle;
  return !responder.owesReply;
}

/** The settings that its flags stand for. Whatever is not certain is reported. */
function restrictions(piece: Piece, own: CommandSettings, scope: PieceScope): CommandSettings {
  if (isOurClass(piece)) return {};
  const { report, sources, runners } = scope;
  const { path, shownPath: file } = piece.file;
  const isRead = (key: string): boolean => runners?.some(runner => runner.reads(key)) === true;
  const ownCode = (): string => sources.codeOf(path);
  // Where the command is registered settles these.
  const placed = testMarksOf(piece, ownCode).filter(({ meaning }) => meaning === 'server');
  const flags = readFlags(piece, key => isRead(key) || placed.some(mark => mark.key === key), ownCode);
  if (piece.kind === 'prefix' && runners) {
    if (flags.unread.length > 0)
      report.needsChange(
        file,
        `it sets ${flags.unread.join(' and ')}, which its messageCreate handler does not check`,
        'Check it there, or remove it.',
      );
    return {};
  }
  if (flags.unknown.length > 0) {
    const reason = `it sets ${flags.unknown.join(' and ')}, whose meaning only its old handler knew, so it refuses everyone`;
    report.needsChange(
      file,
      reason,
      "Replace that with guards, such as guards: [hasRole('Staff')], or keep the handler that checks it.",
    );
  }
  const kept = (key: 'ownerOnly' | 'devOnly' | 'cooldown'): boolean => piece.isStandard && !isRead(key);
  if (kept('devOnly') && own.devOnly === true)
    report.needsChange(
      file,
      'here devOnly means that it exists only in development, where anyone may run it',
      'If it is for your developers, write ownerOnly and set DISCORD_OWNERS.',
    );
  const cooldown = (kept('cooldown') ? own.cooldown : undefined) ?? flags.cooldown;
  const isMilliseconds = typeof cooldown === 'number' && cooldown >= LIKELY_MILLISECONDS;
  if (isMilliseconds)
    report.needsChange(
      file,
      `its cooldown is read as ${cooldown} seconds`,
      `If that is meant, write cooldown: { seconds: ${cooldown} }. Otherwise give it in seconds.`,
    );
  return {
    ownerOnly: kept('ownerOnly') ? own.ownerOnly : undefined,
    devOnly: kept('devOnly') ? own.devOnly : undefined,
    nsfw: own.nsfw ?? (flags.isNsfw || undefined),
    cooldown: cooldown as CommandSettings['cooldown'],
    guards: [...(flags.unknown.length > 0 ? [closed] : []), ...flags.guards, ...toGuards(own.guards)],
  };
}

function describedBy(piece: Piece): PieceDraft {
  if (isComponent(piece)) return { settings: {} };
  if (piece.kind !== 'prefix') return fromBuilder(piece.data);
  const { description } = piece.data;
  const settings: CommandSettings = {
    name: piece.name,
    description: typeof description === 'string' ? description : undefined,
    slash: false,
    text: { aliases: aliasesOf(piece) },
    options: { args: option.string('Its arguments', { rest: true }) },
  };
  return { settings };
}

/** Turns a piece into settings like those of defineCommand. */
export function fromPiece(piece: Piece, scope: PieceScope): PieceDraft {
  const { origin, method, kind, isStandard, file } = piece;
  const { handOver, report, runners } = scope;
  const all = behaviourOf(origin);
  // Other templates use names such as `slash` and `text` for their own ends.
  const { guards, skipAuth, autoDefer, category, guilds, defaultPermissions } = all;
  const own = isStandard ? all : { guards, skipAuth, autoDefer, category, guilds, defaultPermissions };
  const described = describedBy(piece);
  const settings = { ...own, ...restrictions(piece, own, scope), ...described.settings };

  const usesContext = takesContext(piece, own);
  const { argumentsFor, unknown } = planArguments(handlerOf(piece), kind === 'prefix');
  if (!usesContext && !runners && unknown.length > 0 && !isOurClass(piece)) {
    const reason = `${method}() uses ${unknown.join(' and ')}, which only its old handler could pass`;
    report.needsChange(
      file.shownPath,
      reason,
      `Import it, or put it on the client in discord.onClient. ${OWN_LOADER}`,
    );
  }
  const call = (ctx: Context): unknown =>
    usesContext
      ? (origin.run as Handler).call(origin, ctx)
      : handlerOf(piece).apply(origin, argumentsFor(callOf(ctx)));
  settings.run = ctx =>
    handOver.run(
      ctx.interaction,
      () => call(ctx),
      () => isAnswered(ctx),
    );

  if (typeof origin.autocomplete === 'function' && kind === 'slash') {
    const plan = planArguments(origin.autocomplete as Handler);
    settings.autocomplete = async (_typed, { interaction }) => {
      const complete = (): unknown =>
        (origin.autocomplete as Handler).apply(origin, plan.argumentsFor({ source: interaction }));
      const choices = await handOver.run(interaction, complete, async () => interaction.responded);
      return (Array.isArray(choices) ? choices : undefined) as string[];
    };
  }
  return { ...described, settings, readsInteraction: !usesContext && kind !== 'prefix' };
}
