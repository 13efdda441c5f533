import { nearest } from '@stonyx/internal';
import type { Message } from 'discord.js';
import { textNameOf } from '../../commands/definition/local-names.ts';
import { optionSetsIn, type CommandNode, type TextBehaviour } from '../../commands/definition/node.ts';
import { Refusal } from '../../core/refusal.ts';
import { asCode } from '../../core/as-code.ts';
import { usageLine } from '../../options/option-sets.ts';
import type { Values } from '../../options/option.ts';
import { Problem } from '../../options/problem.ts';
import { mayUse } from '../../commands/pipeline/access.ts';
import type { Context } from '../../commands/pipeline/context.ts';
import type { Pipeline } from '../../commands/pipeline/pipeline.ts';
import type { Services } from '../../commands/pipeline/services.ts';
import { findCommand } from '../../options/text/find-command.ts';
import { readArguments } from '../../options/text/read-arguments.ts';
import { invocationOf, type Invocation } from './invocation.ts';
import { Prompts } from './prompts.ts';
import type { TextConfig } from './text-config.ts';

declare module '../../commands/pipeline/services.ts' {
  interface Services {
    /** The prefix of text commands in this server, if there is one. */
    prefixOf(guildId: string | null): string | undefined;
  }
}

const MAX_USAGE_LENGTH = 900;

/** Finds the text command in a message, if there is one, and hands it to the pipeline. */
export class TextRouter {
  readonly #services: Services;
  readonly #pipeline: Pipeline;
  readonly #config: TextConfig;
  readonly #prompts = new Prompts();

  constructor(services: Services, pipeline: Pipeline, config: TextConfig) {
    this.#config = config;
    this.#services = services;
    this.#pipeline = pipeline;
  }

  route(message: Message): void {
    const services = this.#services;
    const { words } = services.registry;
    if (words.size === 0 || message.author.bot || message.webhookId || message.system) return;
    const invocation = invocationOf(message, services.prefixOf(message.guildId));
    const found = invocation && findCommand(words, invocation.text);
    if (!invocation || !found?.node) {
      if (!this.#prompts.answer(message) && invocation && found)
        this.#unknown(message, found.word, invocation.prefix);
      return;
    }

    this.#prompts.abandon(message);
    const { node, rest } = found;
    const ctx = services.createContext(message, node);
    ctx.responder.ephemeral = node.text?.ephemeral ?? node.ephemeral;
    // A command with subcommands runs bare only if it has a handler of its own.
    const runsBare = rest === '' && node.draft.settings.run !== undefined && !node.draft.json;
    void this.#pipeline.run(ctx, () =>
      node.text && (node.children.size === 0 || runsBare)
        ? this.#read(ctx, node, node.text, { ...invocation, text: rest })
        : needSubcommand(ctx, node, invocation.prefix),
    );
  }

  close(): void {
    this.#prompts.close();
  }

  async #read(
    ctx: Context,
    node: CommandNode,
    behaviour: TextBehaviour,
    { prefix, text }: Invocation,
  ): Promise<Values> {
    const sets = await optionSetsIn(node, ctx.guild);
    const values = await readArguments(sets, {
      text,
      scope: ctx,
      delimiter: behaviour.delimiter,
      attachments: [...(ctx.message?.attachments.values() ?? [])],
      recover: (problem, option) => this.#prompts.ask(ctx, problem, option, behaviour),
    });
    if (!(values instanceof Problem)) return values;
    const lines = sets.map(set =>
      asCode(
        usageLine(prefix + shownName(ctx, node), set, behaviour.delimiter, ctx.locale),
        MAX_USAGE_LENGTH,
      ),
    );
    throw new Refusal(
      [values.describe(ctx.builtInText), ...lines.map(usage => ctx.builtInText('usage', { usage }))].join(
        '\n',
      ),
    );
  }

  #unknown(message: Message, word: string, prefix: string): void {
    const { registry } = this.#services;
    // A message such as "!!!" or "!?" is not an attempt at a command.
    if (!this.#config.suggestCommands || !/^[\p{L}\p{N}]/u.test(word)) return;
    // It may be meant for another bot, so it is not worth a direct message.
    if (!this.#services.responders.of(message).canSendInChannel) return;
    const suggest = async (ctx: Context): Promise<never> => {
      const close = new Map([...registry.words].filter(([known]) => nearest(word, [known])));
      const match = nearest(word, (await usable(ctx, close)).keys());
      const suggestion = match
        ? ` ${ctx.builtInText('suggestion', { command: asCode(prefix + match) })}`
        : '';
      throw new Refusal(ctx.builtInText('unknownCommand', { given: asCode(word) }) + suggestion);
    };
    const route = { ...registry.root, label: 'An unknown command' };
    void this.#pipeline.run(this.#services.createContext(message, route), suggest);
  }
}

function shownName({ locale, services }: Context, node: CommandNode): string {
  return textNameOf(node, locale, services.registry.words);
}

/** Leaves out what is hidden, and what this user may not run. */
async function usable(
  ctx: Context,
  words: ReadonlyMap<string, CommandNode>,
): Promise<Map<string, CommandNode>> {
  const nodes = [...new Set(words.values())].filter(node => !node.hidden);
  const allowed = await Promise.all(nodes.map(node => mayUse(ctx.services.createContext(ctx.source, node))));
  const open = new Set(nodes.filter((_, index) => allowed[index]));
  return new Map([...words].filter(([, node]) => open.has(node)));
}

async function needSubcommand(ctx: Context, node: CommandNode, prefix: string): Promise<never> {
  const open = new Set((await usable(ctx, node.words)).values());
  if (open.size === 0) throw new Refusal(ctx.builtInText('denied'));
  const subcommands = [...open].map(child => asCode(shownName(ctx, child).replace(/.* /, ''))).join(', ');
  throw new Refusal(
    ctx.builtInText('subcommandNeeded', { command: asCode(prefix + shownName(ctx, node)), subcommands }),
  );
}
