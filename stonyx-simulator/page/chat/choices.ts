import type { ComponentNode } from '../../src/messages/component-tree.ts';
import type { Named, View } from '../../src/playground/view.ts';

/** Discord's component types. The enum of its own package would bring all of that package into the page. */
export const Part = {
  row: 1,
  button: 2,
  stringSelect: 3,
  textInput: 4,
  userSelect: 5,
  roleSelect: 6,
  mentionableSelect: 7,
  channelSelect: 8,
  section: 9,
  text: 10,
  thumbnail: 11,
  gallery: 12,
  file: 13,
  separator: 14,
  container: 17,
  fileUpload: 19,
  radioGroup: 21,
  checkboxGroup: 22,
  checkbox: 23,
} as const;

export interface Choice {
  label: string;
  value: string;
  default?: boolean | null;
}

export function entityChoices(view: View, kind: 'user' | 'role' | 'mentionable' | 'channel'): Choice[] {
  const list = (sign: string, entities: Named[]) =>
    entities.map(({ id, name }) => ({ label: sign + name.replace(/^@/, ''), value: id }));
  if (kind === 'channel') return list('#', view.channels);
  return [
    ...(kind === 'role' ? [] : list('@', view.users)),
    ...(kind === 'user' ? [] : list('@', view.roles)),
  ];
}

export function choicesOf(view: View, { type, options }: ComponentNode): Choice[] {
  if (options) return options;
  if (type === Part.channelSelect) return entityChoices(view, 'channel');
  return entityChoices(
    view,
    type === Part.userSelect ? 'user' : type === Part.roleSelect ? 'role' : 'mentionable',
  );
}
