import { messageOf } from '@stonyx/internal';
import { AutocompleteInteraction, type ApplicationCommandOptionChoiceData } from 'discord.js';
import { optionSetsIn, type CommandNode } from '../definition/node.ts';
import { Refusal } from '../../core/refusal.ts';
import { shorten } from '../../core/as-code.ts';
import { SlashType, type Choice } from '../../options/option.ts';
import { leafOptions } from '../../options/read-slash.ts';
import type { AwaitingResponse } from '../../replies/deadlines.ts';
import { mayUse } from './access.ts';
import type { AutocompleteContext, Context } from './context.ts';
import type { Services } from './services.ts';

const MAX_CHOICES = 25;
const MAX_LENGTH = 100;

/** A long name is cut. A long value is left out, since cutting it would make it another value. */
function withinLimits(choices: Iterable<Choice>, type: number): ApplicationCommandOptionChoiceData[] {
  const kept: ApplicationCommandOptionChoiceData[] = [];
  for (const each of choices) {
    const choice = typeof each === 'object' ? each : { name: String(each), value: each };
    const value = type === SlashType.string ? String(choice.value) : Number(choice.value);
    const isNumberValid = type === SlashType.integer ? Number.isSafeInteger(value) : Number.isFinite(value);
    if (!choice.name.trim() || (typeof value === 'string' ? value.length > MAX_LENGTH : !isNumberValid))
      continue;
    const names = Object.entries(choice.nameLocalizations ?? {});
    const nameLocalizations = Object.fromEntries(
      names.map(([locale, name]) => [locale, name && shorten(name, MAX_LENGTH)]),
    );
    kept.push({
      name: shorten(choice.name, MAX_LENGTH),
      value,
      ...(names.length > 0 && { nameLocalizations }),
    });
    if (kept.length === MAX_CHOICES) break;
  }
  return kept;
}

/** Answers one autocomplete exactly once, even when the app's own listener answers it too. */
class Suggestions implements AwaitingResponse {
  readonly interaction: AutocompleteInteraction;
  readonly receivedAt = performance.now();
  readonly #ctx: Context;
  #sent: Promise<void> | undefined;

  constructor(interaction: AutocompleteInteraction, ctx: Context) {
    this.interaction = interaction;
    this.#ctx = ctx;
    interaction.respond = choices => this.send(choices as Choice[]);
    ctx.services.responders.deadlines.watch(this);
  }

  onDeadline(): void {
    this.#ctx.services.log.warn(
      `Autocomplete for ${this.#ctx.route.label} was too slow, so it offered nothing.`,
    );
    void this.send([]);
  }

  send(choices: Iterable<Choice>): Promise<void> {
    const { interaction } = this;
    const { services, route } = this.#ctx;
    this.#sent ??= AutocompleteInteraction.prototype.respond
      .call(interaction, withinLimits(choices, interaction.options.getFocused(true).type))
      .catch((error: unknown) =>
        services.log.warn(`Autocomplete for ${route.label} was not sent: ${messageOf(error)}`),
      );
    services.responders.deadlines.forget(this);
    return this.#sent;
  }
}

/** Answers an autocomplete. The command's guards apply, and its cooldown does not. It never rejects. */
export async function autocomplete(
  interaction: AutocompleteInteraction,
  node: CommandNode,
  services: Services,
): Promise<void> {
  const ctx = services.createContext(interaction, node);
  const given = leafOptions(interaction.options.data);
  const focused = given.find(each => each.focused);
  const isOurs = node.autocomplete ?? node.guildOptions ?? node.sets.flat().some(each => each.autocomplete);
  if (!isOurs || !focused) return;

  const suggestions = new Suggestions(interaction, ctx);
  try {
    if (!(await mayUse(ctx))) return await suggestions.send([]);
    const options = (await optionSetsIn(node, ctx.guild)).flat();
    const keyOf = (name: string): string => options.find(each => each.name === name)?.key ?? name;
    const own = options.find(each => each.name === focused.name && typeof each.autocomplete === 'function');
    const suggest = typeof own?.autocomplete === 'function' ? own.autocomplete : node.autocomplete;
    ctx.options = Object.fromEntries(given.map(({ name, value }) => [keyOf(name), value]));

    const full = Object.assign(ctx, { focused: keyOf(focused.name) }) as AutocompleteContext;
    // A class's handler returns nothing, because it calls respond() itself.
    const choices: Iterable<Choice> | undefined = suggest ? await suggest(String(focused.value), full) : [];
    if (choices) await suggestions.send(choices);
  } catch (error) {
    if (!(error instanceof Refusal))
      services.log.error(`Autocomplete for ${node.label} failed (${node.file}).`, error);
    await suggestions.send([]);
  }
}
