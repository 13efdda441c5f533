import { didYouMean, isRecord, messageOf, printable, type Logger } from '@stonyx/internal';
import { SNOWFLAKE } from '../../core/config.ts';
import { DiscordError } from '../../core/errors.ts';
import type { SettingField, SettingValues } from './schema.ts';
import { type SettingsStore, type StoredValues } from './store.ts';
import { fitsField, fromStored, toStored } from './values.ts';

declare module '../../commands/pipeline/services.ts' {
  interface Services {
    readonly serverSettings: ServerSettings;
  }
}

/** Undefined puts a setting back to its default. */
export type SettingChanges = Partial<SettingValues>;

const MAX_WAITING_UPDATES = 1000;

/** Each server's settings: the app's schema over a store. */
export class ServerSettings {
  /** @internal */
  readonly fields: ReadonlyMap<string, SettingField>;
  readonly #store: SettingsStore;
  readonly #log: Logger;
  readonly #defaults: SettingValues;
  readonly #views = new WeakMap<StoredValues, SettingValues>();
  readonly #updates = new Map<string, { last: Promise<unknown>; waiting: number }>();

  /** @internal */
  constructor(fields: SettingField[], store: SettingsStore, log: Logger) {
    this.fields = new Map(fields.map(field => [field.key, field]));
    this.#store = store;
    this.#log = log;
    const defaultOf = (field: SettingField): unknown =>
      field.default === undefined ? undefined : fromStored(field, toStored(field, field.default));
    this.#defaults = Object.freeze(Object.fromEntries(fields.map(field => [field.key, defaultOf(field)])));
  }

  /** A server's current values, from memory. Outside a server they are the defaults. */
  for(guildId: string | null | undefined): SettingValues {
    const stored = guildId ? this.#store.read(guildId) : undefined;
    if (!stored) return this.#defaults;
    let view = this.#views.get(stored);
    if (!view) {
      const warn = (key: string): void =>
        this.#log.warn(
          `The stored "${key}" of server ${guildId} does not fit its setting. It is kept, and the default is used.`,
        );
      this.#views.set(stored, (view = this.#viewOf(stored, warn)));
    }
    return view;
  }

  /** @internal */
  prefixOf(guildId: string | null | undefined): string | undefined {
    const { prefix } = this.for(guildId) as Record<string, unknown>;
    return typeof prefix === 'string' && prefix.trim() ? prefix : undefined;
  }

  /** @internal */
  isUnreadable(guildId: string): boolean {
    return this.#store.unreadable.has(guildId);
  }

  /** @internal */
  isSet(guildId: string, field: SettingField): boolean {
    return fitsField(field, this.#store.read(guildId)?.[field.key]);
  }

  /**
   * Saves changes, and resolves with the new values once they are safe. To build on a current value, pass
   * a function: it gets the latest values, and may be called again if another process got in first.
   */
  async update(
    guildId: string,
    changes: SettingChanges | ((current: SettingValues) => SettingChanges),
  ): Promise<SettingValues> {
    if (typeof guildId !== 'string' || !SNOWFLAKE.test(guildId)) {
      throw new DiscordError('SERVER_SETTING_INVALID', {
        problem: `"${printable(String(guildId))}" is not a server's id.`,
        fix: 'Guard the command with inGuild.',
      });
    }
    let callersError: unknown;
    const change = (stored: StoredValues): StoredValues => {
      try {
        if (typeof changes !== 'function') return this.#apply(stored, changes);
        const misfits: string[] = [];
        const next = this.#apply(stored, changes(this.#viewOf(stored, key => misfits.push(key))));
        for (const key of misfits) this.#checkNotLost(key, stored, next);
        return next;
      } catch (error) {
        throw (callersError = error);
      }
    };
    try {
      await this.#inTurn(guildId, () => this.#store.update(guildId, change));
    } catch (error) {
      if (error === callersError || error instanceof DiscordError) throw error;
      throw new DiscordError('SERVER_SETTINGS_UNAVAILABLE', {
        problem: `The settings of server ${guildId} may not have been saved (${messageOf(error)}).`,
        fix: 'Check discord.settingsDir, or Redis if it is in use, and try again.',
      });
    }
    return this.for(guildId);
  }

  /** Sets the one listener that hears which server's values have changed. @internal */
  onChange(listener: (guildId: string) => void): void {
    this.#store.onChange = listener;
  }

  /** Resolves when no update is under way. @internal */
  async settled(): Promise<void> {
    await Promise.all([...this.#updates.values()].map(updates => updates.last));
  }

  #viewOf(stored: StoredValues, onMisfit?: (key: string) => void): SettingValues {
    const view: Record<string, unknown> = { ...this.#defaults };
    for (const [key, field] of this.fields) {
      if (!Object.hasOwn(stored, key)) continue;
      if (fitsField(field, stored[key])) view[key] = fromStored(field, stored[key]);
      else onMisfit?.(key);
    }
    return Object.freeze(view);
  }

  /**
   * When stored items no longer fit, an update is shown the default instead. Saving its result would lose
   * those items.
   */
  #checkNotLost(key: string, stored: StoredValues, next: StoredValues): void {
    if (this.fields.get(key)?.kind === 'single' || next[key] === undefined || next[key] === stored[key])
      return;
    throw new DiscordError('SERVER_SETTING_INVALID', {
      problem: `The stored "${key}" no longer fits its setting, and this update would lose its values.`,
      fix: 'Make the schema accept them again, correct them where they are stored, or reset the setting.',
    });
  }

  #apply(stored: StoredValues, changes: unknown): StoredValues {
    if (!isRecord(changes) || changes instanceof Promise) {
      throw new DiscordError('SERVER_SETTING_INVALID', {
        problem: 'An update gave no object of changes.',
        fix: 'Return one, from a function that is not async.',
      });
    }
    const next = { ...stored };
    for (const [key, value] of Object.entries(changes)) {
      const field = this.fields.get(key);
      if (!field) {
        const fix =
          didYouMean(key, this.fields.keys()) ??
          'Declare it in the settings file, and restart the bot to load it.';
        throw new DiscordError('SERVER_SETTING_INVALID', {
          problem: `There is no setting "${printable(key)}".`,
          fix,
        });
      }
      if (value === undefined || value === null) delete next[key];
      else next[key] = toStored(field, value);
    }
    return next;
  }

  /** One server's updates run one at a time, so the store only has to deal with conflicts between processes. */
  async #inTurn(guildId: string, update: () => Promise<void>): Promise<void> {
    const updates = this.#updates.get(guildId) ?? { last: Promise.resolve(), waiting: 0 };
    if (updates.waiting >= MAX_WAITING_UPDATES)
      throw new Error(`${MAX_WAITING_UPDATES} updates are already waiting`);
    const result = updates.last.then(update);
    updates.last = result.catch(() => {});
    updates.waiting++;
    this.#updates.set(guildId, updates);
    try {
      await result;
    } finally {
      if (--updates.waiting === 0) this.#updates.delete(guildId);
    }
  }
}
