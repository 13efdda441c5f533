import { nearest } from '@stonyx/internal';
import { defineCommand, type Definition } from '../../commands/definition/define.ts';
import { optionSetsIn, type CommandNode } from '../../commands/definition/node.ts';
import { slashNameOf } from '../../commands/definition/local-names.ts';
import { invokerOnly } from '../../commands/guards/built-in.ts';
import { Refusal } from '../../core/refusal.ts';
import { asCode, shorten } from '../../core/as-code.ts';
import { localized, translationsIn } from '../../core/locales.ts';
import type { Translate } from '../../core/wording.ts';
import { option } from '../../options/builders.ts';
import { mayUse } from '../../commands/pipeline/access.ts';
import type { Context } from '../../commands/pipeline/context.ts';
import { NOBODY, type ReplyOptions } from '../../replies/content.ts';
import { paginate } from '../dialogs/paginate.ts';
import { shownPrefix } from '../text-commands/invocation.ts';
import { findCommand, foldCase } from '../../options/text/find-command.ts';
import { callsOf, categoryOf, defaultOf, listedCommands, optionsOf } from './entries.ts';

const PAGE_SIZE = 12;
/** The first release's buttons have this id, and may still be in a channel. */
const OLD_PAGE_ID = 'stonyx-help/:form/:page';

type Viewer = Pick<
  Context,
  'source' | 'services' | 'builtInText' | 'locale' | 'guild' | 'guildId' | 'client'
>;
type Form = 'slash' | 'text';

async function visibleTo({ source, services, locale }: Viewer): Promise<CommandNode[]> {
  const nodes = listedCommands(services.registry.commands, locale);
  const allowed = await Promise.all(
    nodes.map(node => mayUse(services.createContext(source, node), [...node.clientChecks, ...node.guards])),
  );
  return nodes.filter((_, index) => allowed[index]);
}

function callsFor(viewer: Viewer, node: CommandNode, sets = node.sets): Record<Form, string[]> {
  const { services, guildId, client, locale } = viewer;
  const prefix = shownPrefix(services.prefixOf(guildId), client.user.username);
  return callsOf(node, prefix, sets, { locale, words: services.registry.words });
}

function descriptionOf({ description, draft }: CommandNode, locale: string | undefined): string {
  return localized(description, draft.settings.descriptionLocalizations, locale);
}

function listPages(viewer: Viewer, nodes: CommandNode[], form: Form): ReplyOptions[] {
  const { builtInText: t, locale } = viewer;
  const pages = Math.max(1, Math.ceil(nodes.length / PAGE_SIZE));
  return Array.from({ length: pages }, (_, at) => {
    const lines = nodes.slice(at * PAGE_SIZE, (at + 1) * PAGE_SIZE).flatMap((node, index, shown) => {
      const calls = callsFor(viewer, node);
      const [call = ''] = [...calls[form], ...calls.slash, ...calls.text];
      const line = `${asCode(call, 100)} ${shorten(descriptionOf(node, locale), 120)}`;
      const heading = categoryOf(node, t, locale);
      const previous = shown[index - 1];
      return previous && categoryOf(previous, t, locale) === heading
        ? [line]
        : [`\n**${shorten(heading, 80)}**`, line];
    });
    const footer = pages > 1 ? { text: t('helpPage', { page: at + 1, pages }) } : undefined;
    return {
      embeds: [{ title: t('helpTitle'), description: lines.join('\n').trim() || t('helpEmpty'), footer }],
      allowedMentions: NOBODY,
    };
  });
}

async function details(viewer: Viewer, node: CommandNode): Promise<string> {
  const { builtInText: t, locale } = viewer;
  const sets = await optionSetsIn(node, viewer.guild);
  const { slash, text } = callsFor(viewer, node, sets);
  const aliases = node.text?.aliases.map(alias => asCode(alias)).join(', ');
  const options = optionsOf(sets).map(each => {
    const value = defaultOf(each, locale);
    const name = localized(each.name, each.nameLocalizations, locale);
    const about = localized(each.description, each.descriptionLocalizations, locale);
    const fallback = value === undefined ? '' : ` ${t('helpDefault', { value: asCode(value) })}`;
    return `- ${asCode(name)}: ${about} (${each.type.expected(t)}).${fallback}`;
  });
  const lines = [...slash, ...text].map(call => asCode(call, 900));
  return [...lines, descriptionOf(node, locale), aliases && t('helpAliases', { aliases }), ...options]
    .filter(Boolean)
    .join('\n');
}

/** The commands that a topic names. The user's own names come first, then the code's, then any other. */
function named({ services, locale }: Viewer, nodes: CommandNode[], topic: string): CommandNode[] {
  const startsWith = (name: string, start: string): boolean =>
    `${foldCase(name)} `.startsWith(`${foldCase(start)} `);
  const byAlias = findCommand(services.registry.words, topic);
  const aliased = byAlias.rest ? undefined : byAlias.node?.name;
  const tests: ((node: CommandNode) => boolean)[] = [
    node => startsWith(slashNameOf(node, locale), topic),
    node => startsWith(node.name, aliased ?? topic),
    node => translationsIn(node.localNames).some(name => startsWith(name, topic)),
    // A subcommand is found by its last word too.
    node => [slashNameOf(node, locale), node.name].some(name => foldCase(name).endsWith(` ${topic}`)),
  ];
  return tests.map(test => nodes.filter(test)).find(found => found.length > 0) ?? [];
}

/** Where the category that a topic names begins, or -1. Its names count in the same order as a command's. */
function categoryStart({ builtInText: t, locale }: Viewer, nodes: CommandNode[], topic: string): number {
  const namings: ((node: CommandNode) => string[])[] = [
    node => [categoryOf(node, t, locale)],
    node => [categoryOf(node, t)],
    node => translationsIn(node.localCategories),
  ];
  const starts = namings.map(namesOf => nodes.findIndex(node => namesOf(node).map(foldCase).includes(topic)));
  return starts.find(start => start >= 0) ?? -1;
}

async function showTopic(ctx: Context, nodes: CommandNode[], given: string, form: Form): Promise<void> {
  const { builtInText: t, locale } = ctx;
  const topic = foldCase(given.replace(/^\//, '').trim().replace(/\s+/g, ' '));
  const matches = named(ctx, nodes, topic);
  if (matches[0]) {
    const words = slashNameOf(matches[0], locale).split(' ');
    const title = words.slice(0, matches.length > 1 ? topic.split(' ').length : undefined).join(' ');
    const description = (await Promise.all(matches.map(node => details(ctx, node)))).join('\n\n');
    return paginate(ctx, [{ embeds: [{ title, description }], allowedMentions: NOBODY }]);
  }
  const first = categoryStart(ctx, nodes, topic);
  if (first >= 0)
    return paginate(ctx, listPages(ctx, nodes, form), { page: Math.floor(first / PAGE_SIZE) + 1 });

  const byName = new Map(
    nodes.flatMap(node => [node.name, slashNameOf(node, locale)].map(name => [name, node] as const)),
  );
  const match = byName.get(nearest(topic, byName.keys()) ?? '');
  const suggestion = match ? ` ${t('suggestion', { command: asCode(slashNameOf(match, locale)) })}` : '';
  throw new Refusal(t('unknownCommand', { given: asCode(given) }) + suggestion);
}

async function suggestTopics(typed: string, viewer: Viewer): Promise<Set<string>> {
  const { locale } = viewer;
  const fits = (node: CommandNode): boolean =>
    [slashNameOf(node, locale), node.name].some(name => foldCase(name).includes(foldCase(typed)));
  return new Set((await visibleTo(viewer)).filter(fits).map(node => slashNameOf(node, locale)));
}

export function helpCommand(t: Translate): Definition {
  return defineCommand({
    name: 'help',
    description: t('helpDescription'),
    text: true,
    ephemeral: true,
    options: {
      topic: option.string(t('helpTopicDescription'), { autocomplete: suggestTopics }),
    },
    components: {
      [OLD_PAGE_ID]: {
        guards: [invokerOnly],
        async run(ctx) {
          const pages = listPages(ctx, await visibleTo(ctx), ctx.params.form === 'text' ? 'text' : 'slash');
          await paginate(ctx, pages, { page: Number(ctx.params.page) }, first =>
            ctx.update({ components: [], ...first }),
          );
        },
      },
    },
    async run(ctx) {
      const { topic = '1' } = ctx.options;
      const nodes = await visibleTo(ctx);
      const form = ctx.interaction ? 'slash' : 'text';
      await (/^\d+$/.test(topic)
        ? paginate(ctx, listPages(ctx, nodes, form), { page: Number(topic) })
        : showTopic(ctx, nodes, topic, form));
    },
  });
}
