import { isDeepStrictEqual } from 'node:util';
import { DAY_MS } from '../conditions.ts';
import { apiError, found } from '../rest/api-error.ts';
import { invalidField, parseForm } from '../rest/form.ts';
import type { World } from '../world/world.ts';
import { commandForm, commandListForm, type CommandForm } from './command-rules.ts';
import { CommandKind, type RegisteredCommand } from './definition.ts';

const GLOBAL = 'global';
const MAX_PER_KIND = [
  [CommandKind.slash, 100],
  [CommandKind.user, 15],
  [CommandKind.message, 15],
  [CommandKind.entryPoint, 1],
] as const;
const MAX_DAILY_CREATES = 200;

/** Discord does not echo null, false or an empty list in options. */
function withoutBlanks<Value>(value: Value): Value {
  const isBlank = (key: string, each: unknown): boolean =>
    key !== '' && (each === null || each === false || (Array.isArray(each) && each.length === 0));
  return JSON.parse(
    JSON.stringify(value, (key, each: unknown) => (isBlank(key, each) ? undefined : each)),
  ) as Value;
}

function isSame(a: { type: number; name: string }, b: { type: number; name: string }): boolean {
  return a.type === b.type && a.name === b.name;
}

/** The application's registered commands. With no guild id, a method is about the global ones. */
export class Commands {
  /** How many commands have been created, as opposed to updated. */
  creates = 0;
  readonly #world: World;
  readonly #scopes = new Map<string, RegisteredCommand[]>();
  readonly #createTimes = new Map<string, number[]>();

  /** @internal */
  constructor(world: World) {
    this.#world = world;
  }

  list(guildId?: string): RegisteredCommand[] {
    return this.#scopes.get(guildId ?? GLOBAL) ?? [];
  }

  /** Replaces a scope's commands, as a bulk `PUT` does. */
  overwrite(definitions: unknown, guildId?: string): RegisteredCommand[] {
    const next = parseForm(commandListForm, definitions).map(form => this.#build(form, guildId));
    const hasEntryPoint = (commands: RegisteredCommand[]) =>
      commands.some(({ type }) => type === CommandKind.entryPoint);
    if (hasEntryPoint(this.list(guildId)) && !hasEntryPoint(next)) throw apiError('entryPointRemoved');
    this.#store(next, guildId);
    return next;
  }

  /** @internal */
  get(id: string, guildId?: string): RegisteredCommand {
    return found(
      this.list(guildId).find(command => command.id === id),
      'unknownCommand',
    );
  }

  /** @internal */
  upsert(definition: unknown, guildId?: string): RegisteredCommand {
    return this.#put(this.#build(parseForm(commandForm, definition), guildId), guildId);
  }

  /** @internal */
  edit(id: string, changes: object, guildId?: string): RegisteredCommand {
    const before = this.get(id, guildId);
    const form = parseForm(commandForm, { ...before, ...changes, type: before.type });
    if (this.list(guildId).some(other => other !== before && isSame(other, form))) {
      throw invalidField(
        'name',
        'APPLICATION_COMMANDS_DUPLICATE_NAME',
        'Application command names must be unique',
      );
    }
    return this.#put(this.#build(form, guildId, before), guildId);
  }

  /** @internal */
  delete(id: string, guildId?: string): void {
    const doomed = this.get(id, guildId);
    this.#store(
      this.list(guildId).filter(command => command !== doomed),
      guildId,
    );
  }

  #put(command: RegisteredCommand, guildId: string | undefined): RegisteredCommand {
    const list = this.list(guildId);
    const index = list.findIndex(({ id }) => id === command.id);
    this.#store(index < 0 ? [...list, command] : list.with(index, command), guildId);
    return command;
  }

  #build(
    form: CommandForm,
    guildId: string | undefined,
    before = this.list(guildId).find(command => isSame(command, form)),
  ): RegisteredCommand {
    const { options, bot } = this.#world;
    const { dm_permission, contexts, integration_types, ...anyScope } = form;
    if (!guildId && integration_types?.some(type => !options.integrationTypes.includes(type))) {
      throw invalidField(
        'integration_types',
        'APPLICATION_COMMAND_INTEGRATION_TYPE_INVALID',
        'The application does not support this installation context',
      );
    }
    const scoped = guildId
      ? { guild_id: guildId }
      : {
          dm_permission: dm_permission ?? true,
          contexts: contexts ?? null,
          integration_types: integration_types ?? [...options.integrationTypes],
        };
    const command = {
      id: before?.id ?? this.#world.nextId(),
      application_id: bot.id,
      version: before?.version ?? '',
      ...withoutBlanks(anyScope),
      description: form.description ?? '',
      default_member_permissions: form.default_member_permissions ?? null,
      nsfw: form.nsfw ?? false,
      ...scoped,
    };
    return isDeepStrictEqual(command, before) ? command : { ...command, version: this.#world.nextId() };
  }

  #store(next: RegisteredCommand[], guildId: string | undefined): void {
    for (const [kind, max] of MAX_PER_KIND) {
      if (next.filter(({ type }) => type === kind).length > max) throw apiError('tooManyCommands');
    }
    const scope = guildId ?? GLOBAL;
    const now = this.#world.clock.steadyNow();
    const known = new Set(this.list(guildId).map(({ id }) => id));
    const created = next.filter(({ id }) => !known.has(id)).map(() => now);
    const today = [...(this.#createTimes.get(scope) ?? []).filter(time => now - time < DAY_MS), ...created];
    if (today.length > MAX_DAILY_CREATES) throw apiError('tooManyCreates');
    this.#createTimes.set(scope, today);
    this.#scopes.set(scope, next);
    this.creates += created.length;
  }
}
