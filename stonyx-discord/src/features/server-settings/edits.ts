// What set, add and remove do with the text that a user typed.
import { isDeepStrictEqual } from 'node:util';
import { Refusal } from '../../core/refusal.ts';
import { asCode } from '../../core/as-code.ts';
import type { Translate } from '../../core/wording.ts';
import type { OptionScope } from '../../options/option.ts';
import { plainValue } from '../../options/plain-text.ts';
import type { SettingField } from './schema.ts';
import { itemText } from './show-value.ts';
import { isReference, MAX_ENTRY_NAME, storedItem } from './values.ts';

type EditScope = OptionScope & { builtInText: Translate };

/** Turns a setting's current value into its next one. */
export type Edit = (current: unknown) => unknown;

async function parseItem(field: SettingField, text: string, scope: EditScope): Promise<unknown> {
  const item = await field.type.parse(text, scope);
  if (item !== undefined) return item;
  throw badValue(field, text, field.type.expected(scope.builtInText, text), scope);
}

function badValue(
  { key }: SettingField,
  text: string,
  expected: string,
  { builtInText: t }: EditScope,
): Refusal {
  return new Refusal(t('settingsBadValue', { key: asCode(key), value: asCode(text), expected }));
}

function requireKind({ key, kind }: SettingField, wantsSingle: boolean, { builtInText: t }: EditScope): void {
  if ((kind === 'single') === wantsSingle) return;
  throw new Refusal(t(wantsSingle ? 'settingsIsCollection' : 'settingsIsSingle', { key: asCode(key) }));
}

export async function editToSet(field: SettingField, text: string, scope: EditScope): Promise<Edit> {
  requireKind(field, true, scope);
  const item = await parseItem(field, text, scope);
  return () => item;
}

export async function editToAdd(field: SettingField, text: string, scope: EditScope): Promise<Edit> {
  requireKind(field, false, scope);
  const { builtInText: t } = scope;
  const key = asCode(field.key);
  const withinLimit = <Items>(items: Items, size: number): Items => {
    if (size > field.max) throw new Refusal(t('settingsFull', { key, max: field.max }));
    return items;
  };

  if (field.kind === 'map') {
    const [, name = '', rest = ''] = /^(\S+)\s+(.+)$/s.exec(text) ?? [];
    if (!name || name.length > MAX_ENTRY_NAME) {
      throw badValue(field, text, t('settingsExpectEntry', { expected: field.type.expected(t) }), scope);
    }
    const item = await parseItem(field, rest, scope);
    return current => {
      const entries = new Map(current as Map<string, unknown>).set(name, item);
      return withinLimit(entries, entries.size);
    };
  }

  const item = await parseItem(field, text, scope);
  return current => {
    const items = [...(current as Iterable<unknown>)];
    if (field.kind === 'set' && items.some(each => isDeepStrictEqual(each, storedItem(item)))) {
      throw new Refusal(t('settingsAlreadyThere', { key, value: asCode(text) }));
    }
    return withinLimit([...items, item], items.length + 1);
  };
}

export async function editToRemove(field: SettingField, text: string, scope: EditScope): Promise<Edit> {
  requireKind(field, false, scope);
  const notThere = new Refusal(
    scope.builtInText('settingsNotThere', { key: asCode(field.key), value: asCode(text) }),
  );
  if (field.kind === 'map') {
    return current => {
      const entries = new Map(current as Map<string, unknown>);
      if (!entries.delete(text)) throw notThere;
      return entries;
    };
  }

  // A role or channel that was deleted no longer parses, and must still be removable.
  const written = (isReference(field.type) && /^<[@#][!&]?(\d+)>$/.exec(plainValue(text))?.[1]) || text;
  const parsed = await parseItem(field, text, scope).then(storedItem, (error: unknown) =>
    error instanceof Refusal ? undefined : Promise.reject(error),
  );
  return current => {
    const items = [...(current as Iterable<unknown>)];
    const index = items.findIndex(
      item => itemText(field.type, item) === written || isDeepStrictEqual(item, parsed),
    );
    if (index === -1) throw notThere;
    return items.toSpliced(index, 1);
  };
}
