import { nearest } from '@stonyx/internal';
import { ButtonStyle, ComponentType, type APIButtonComponent } from 'discord.js';
import { defineCommand, type Definition } from '../../commands/definition/define.ts';
import { optionSetsIn, type CommandNode } from '../../commands/definition/node.ts';
import { customId } from '../../commands/components/custom-id.ts';
import { invokerOnly } from '../../commands/guards/built-in.ts';
import { Refusal } from '../../core/refusal.ts';
import { asCode, shorten } from '../../core/as-code.ts';
import type { Translate } from '../../core/wording.ts';
import { option } from '../../options/builders.ts';
import { mayUse } from '../../commands/pipeline/access.ts';
import type { Context } from '../../commands/pipeline/context.ts';
import { NOBODY, type ReplyOptions } from '../../replies/content.ts';
import { shownPrefix } from '../text-commands/invocation.ts';
import { findCommand, foldCase } from '../../options/text/find-command.ts';
import { callsOf, categoryOf, defaultOf, listedCommands, localized, optionsOf } from './entries.ts';

const PAGE_SIZE = 12;
const MAX_EMBED_LENGTH = 4096;
const PAGE_ID = 'stonyx-help/:form/:page';

type Viewer = Pick<Context, 'source' | 'services' | 't' | 'locale' | 'guild' | 'guildId' | 'client'>;
type Form = 'slash' | 'text';

async function visibleTo({ source, services }: Viewer): Promise<CommandNode[]> {
  const nodes = listedCommands(services.registry.commands);
  const allowed = await Promise.all(
    nodes.map(node => mayUse(services.createContext(source, node), [...node.clientChecks, ...node.guards])),
  );
  return nodes.filter((_, index) => allowed[index]);
}

function prefixFor(viewer: Viewer): string {
  return shownPrefix(viewer.services.prefixOf(viewer.guildId), viewer.client.user.username);
}

function descriptionOf({ description, draft }: CommandNode, locale: string | undefined): string {
  return localized(
    description,
    draft.settings.descriptionLocalizations ?? draft.json?.description_localizations,
    locale,
  );
}

function listPage(viewer: Viewer, nodes: CommandNode[], wanted: number, form: Form): ReplyOptions {
  const { t, locale } = viewer;
  const pages = Math.max(1, Math.ceil(nodes.length / PAGE_SIZE));
  const page = Math.min(Math.max(wanted || 1, 1), pages);
  const lines = nodes.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE).flatMap((node, index, shown) => {
    const calls = callsOf(node, prefixFor(viewer));
    const [call = ''] = [...calls[form], ...calls.slash, ...calls.text];
    const line = `${asCode(call, 100)} ${shorten(descriptionOf(node, locale), 120)}`;
    return index > 0 && shown[index - 1]?.category === node.category
      ? [line]
      : [`\n**${shorten(categoryOf(node, t), 80)}**`, line];
  });
  const button = (label: string, to: number): APIButtonComponent => ({
    type: ComponentType.Button,
    style: ButtonStyle.Secondary,
    label,
    custom_id: customId(PAGE_ID, { form, page: to }),
    disabled: to < 1 || to > pages,
  });
  const buttons = [button(t('helpPrevious'), page - 1), button(t('helpNext'), page + 1)];
  const footer = pages > 1 ? { text: t('helpPage', { page, pages }) } : undefined;
  return {
    embeds: [{ title: t('helpTitle'), description: lines.join('\n').trim() || t('helpEmpty'), footer }],
    components: pages > 1 ? [{ type: ComponentType.ActionRow, components: buttons }] : [],
    allowedMentions: NOBODY,
  };
}

async function details(viewer: Viewer, node: CommandNode): Promise<string> {
  const { t, locale } = viewer;
  const sets = await optionSetsIn(node, viewer.guild);
  const { slash, text } = callsOf(node, prefixFor(viewer), sets);
  const aliases = node.text?.aliases.map(alias => asCode(alias)).join(', ');
  const options = optionsOf(sets).map(each => {
    const value = defaultOf(each);
    const about = localized(each.description, each.descriptionLocalizations, locale);
    const fallback = value === undefined ? '' : ` ${t('helpDefault', { value: asCode(value) })}`;
    return `- ${asCode(each.name)}: ${about} (${each.type.expected(t)}).${fallback}`;
  });
  const lines = [...slash, ...text].map(call => asCode(call, 900));
  return [...lines, descriptionOf(node, locale), aliases && t('helpAliases', { aliases }), ...options]
    .filter(Boolean)
    .join('\n');
}

async function aboutTopic(
  viewer: Viewer,
  nodes: CommandNode[],
  given: string,
  form: Form,
): Promise<ReplyOptions> {
  const { t, services } = viewer;
  const topic = foldCase(given.replace(/^\//, '').trim());
  const byAlias = findCommand(services.registry.words, topic);
  const name = byAlias.node && !byAlias.rest ? byAlias.node.name : topic;
  const matches = nodes.filter(node => `${foldCase(node.name)} `.startsWith(`${foldCase(name)} `));
  if (matches.length > 0) {
    const description = (await Promise.all(matches.map(node => details(viewer, node)))).join('\n\n');
    return {
      embeds: [{ title: name, description: shorten(description, MAX_EMBED_LENGTH) }],
      allowedMentions: NOBODY,
    };
  }
  const first = nodes.findIndex(node => foldCase(categoryOf(node, t)) === topic);
  if (first >= 0) return listPage(viewer, nodes, Math.floor(first / PAGE_SIZE) + 1, form);

  const match = nearest(
    topic,
    nodes.map(node => node.name),
  );
  const suggestion = match ? ` ${t('suggestion', { command: asCode(match) })}` : '';
  throw new Refusal(t('unknownCommand', { given: asCode(given) }) + suggestion);
}

export function helpCommand(t: Translate): Definition {
  return defineCommand({
    name: 'help',
    description: t('helpDescription'),
    text: true,
    ephemeral: true,
    options: {
      topic: option.string(t('helpTopicDescription'), {
        autocomplete: async (typed, ctx) =>
          (await visibleTo(ctx))
            .map(node => node.name)
            .filter(name => foldCase(name).includes(foldCase(typed))),
      }),
    },
    components: {
      [PAGE_ID]: {
        guards: [invokerOnly],
        async run(ctx) {
          const form = ctx.params.form === 'text' ? 'text' : 'slash';
          await ctx.update(listPage(ctx, await visibleTo(ctx), Number(ctx.params.page), form));
        },
      },
    },
    async run(ctx) {
      const { topic = '1' } = ctx.options;
      const nodes = await visibleTo(ctx);
      const form = ctx.interaction ? 'slash' : 'text';
      await ctx.reply(
        /^\d+$/.test(topic)
          ? listPage(ctx, nodes, Number(topic), form)
          : await aboutTopic(ctx, nodes, topic, form),
      );
    },
  });
}
