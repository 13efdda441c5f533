import { didYouMean } from '@stonyx/internal';
import { ComponentType, InteractionType } from 'discord-api-types/v10';
import { OptionKind } from '../commands/definition.ts';
import { invalidInput } from '../errors.ts';
import type { Modal } from '../interactions/exchange.ts';
import type { Actor, Input } from '../interactions/interaction.ts';
import { flatten, modalFields, type ComponentNode } from '../messages/component-tree.ts';
import type { Post } from '../messages/post.ts';
import { lengthOf } from '../rest/form.ts';
import type { Upload } from '../world/files.ts';
import type { World } from '../world/world.ts';
import { isUpload } from './option-values.ts';
import { Resolved, type Reference } from './resolved.ts';

export type FieldInput = boolean | Reference | Upload | readonly (Reference | Upload)[];

const ENTITY_SELECTS = new Map<number, number>([
  [ComponentType.UserSelect, OptionKind.user],
  [ComponentType.RoleSelect, OptionKind.role],
  [ComponentType.MentionableSelect, OptionKind.mentionable],
  [ComponentType.ChannelSelect, OptionKind.channel],
]);

function findComponent(post: Post, key: string, wanted: 'button' | 'select', force: boolean): ComponentNode {
  const isButton = wanted === 'button';
  const candidates = flatten(post.message.components).filter(
    node => node.custom_id && (node.type === Number(ComponentType.Button)) === isButton,
  );
  const node =
    candidates.find(each => each.custom_id === key) ??
    candidates.find(each => (each.label ?? each.placeholder ?? each.emoji?.name) === key);
  if (force)
    return node ?? { type: isButton ? ComponentType.Button : ComponentType.StringSelect, custom_id: key };
  if (!node) {
    const names = candidates.map(each => `"${each.label ?? each.custom_id}"`);
    throw invalidInput(`The message has no ${wanted} "${key}".`, `It has ${names.join(', ') || 'none'}.`);
  }
  if (node.disabled) throw invalidInput(`The ${wanted} "${key}" is disabled.`);
  return node;
}

function readPick(node: ComponentNode, pick: Reference | Upload, resolved: Resolved): string {
  if (isUpload(pick) !== (node.type === Number(ComponentType.FileUpload))) {
    throw invalidInput(
      `"${node.custom_id}" takes ${isUpload(pick) ? 'no file' : 'files, as { name, data }'}.`,
    );
  }
  if (isUpload(pick)) return resolved.attachment(pick);
  const kind = ENTITY_SELECTS.get(node.type);
  if (kind) return resolved.entity(kind, pick);
  const text = typeof pick === 'string' ? pick : pick.id;
  if (!node.options) return text;
  const option =
    node.options.find(({ value }) => value === text) ?? node.options.find(({ label }) => label === text);
  if (option) return option.value;
  throw invalidInput(
    `"${node.custom_id}" does not offer "${text}".`,
    `It offers ${node.options.map(({ value }) => value).join(', ')}.`,
  );
}

function readPicks(
  node: ComponentNode,
  picks: readonly (Reference | Upload)[],
  resolved: Resolved,
): string[] {
  const isGroup = node.type === Number(ComponentType.CheckboxGroup);
  const min = node.min_values ?? 1;
  const max = node.max_values ?? (isGroup ? Infinity : 1);
  if ((picks.length < min && !(picks.length === 0 && node.required === false)) || picks.length > max) {
    throw invalidInput(
      `"${node.custom_id}" was given ${picks.length} values.`,
      `Give ${picks.length < min ? `at least ${min}` : `at most ${max}`}.`,
    );
  }
  return picks.map(pick => readPick(node, pick, resolved));
}

export function clickInput(source: Post, key: string, force: boolean): Input {
  const { type, id, custom_id, label } = findComponent(source, key, 'button', force);
  return {
    type: InteractionType.MessageComponent,
    label: `the button "${label ?? custom_id}"`,
    source,
    data: { component_type: type, id, custom_id },
  };
}

export function selectInput(
  world: World,
  actor: Actor,
  source: Post,
  { key, picks, force }: { key: string; picks: readonly Reference[]; force: boolean },
): Input {
  const node = findComponent(source, key, 'select', force);
  const resolved = new Resolved(world, actor);
  const values = force
    ? picks.map(pick => readPick({ ...node, options: undefined }, pick, resolved))
    : readPicks(node, picks, resolved);
  return {
    type: InteractionType.MessageComponent,
    label: `the select "${node.placeholder ?? node.custom_id}"`,
    source,
    data: {
      component_type: node.type,
      id: node.id,
      custom_id: node.custom_id,
      values,
      resolved: resolved.payload,
    },
  };
}

function readText(node: ComponentNode, label: string, given: FieldInput | undefined): string {
  const value = given ?? node.value ?? '';
  if (typeof value !== 'string') throw invalidInput(`"${label}" takes text.`);
  if (value === '' && node.required === false) return value;
  if (value === '') throw invalidInput(`"${label}" is required.`);
  const min = node.min_length ?? 1;
  const max = node.max_length ?? 4000;
  if (lengthOf(value) >= min && lengthOf(value) <= max) return value;
  throw invalidInput(`"${label}" has ${lengthOf(value)} characters.`, `Give ${min} to ${max}.`);
}

function readField(
  node: ComponentNode,
  label: string,
  given: FieldInput | undefined,
  resolved: Resolved,
): object {
  const type: ComponentType = node.type;
  if (type === ComponentType.TextInput) return { value: readText(node, label, given) };
  if (type === ComponentType.Checkbox) return { value: Boolean(given ?? node.default) };
  if (typeof given === 'boolean') throw invalidInput(`"${label}" is not a checkbox.`);
  const defaults = node.options?.filter(option => option.default).map(option => option.value) ?? [];
  const values = readPicks(node, [given ?? defaults].flat(), resolved);
  return type === ComponentType.RadioGroup ? { value: values[0] ?? null } : { values };
}

export function submitInput(
  world: World,
  actor: Actor,
  modal: Modal,
  values: Record<string, FieldInput>,
): Input {
  const fields = modalFields(modal.components);
  const keys = fields.flatMap(({ label, input }) => [input.custom_id ?? '', label]);
  const unknown = Object.keys(values).find(key => !keys.includes(key));
  if (unknown !== undefined) {
    throw invalidInput(
      `The modal has no field "${unknown}".`,
      didYouMean(unknown, keys) ?? `It has ${fields.map(({ input }) => input.custom_id).join(', ')}.`,
    );
  }
  const given = new Map(Object.entries(values));
  const resolved = new Resolved(world, actor);
  const components = modal.components.map(node => {
    const [field] = modalFields([node]);
    if (!field) return { type: node.type, id: node.id };
    const { label, input } = field;
    const { type, id, custom_id } = input;
    const answer = {
      type,
      id,
      custom_id,
      ...readField(input, label, given.get(custom_id ?? '') ?? given.get(label), resolved),
    };
    return {
      type: node.type,
      id: node.id,
      ...(node.component ? { component: answer } : { components: [answer] }),
    };
  });
  return {
    type: InteractionType.ModalSubmit,
    label: `the modal "${modal.title}"`,
    source: modal.messageId === undefined ? undefined : world.posts.get(modal.messageId),
    data: { custom_id: modal.customId, components, resolved: resolved.payload },
  };
}

/** Several picks are separated by commas, unless the whole text names one option. */
export function picksFromText(node: ComponentNode | undefined, text: string): string[] {
  if (node?.options?.some(({ value, label }) => value === text || label === text)) return [text];
  return text.split(',').flatMap(pick => pick.trim() || []);
}

/** A field's value from one piece of typed text. */
export function fieldFromText(
  node: ComponentNode | undefined,
  text: string,
  readFile: (path: string) => Upload,
): FieldInput {
  const type: ComponentType = node?.type ?? ComponentType.TextInput;
  if (type === ComponentType.TextInput) return text;
  if (type === ComponentType.Checkbox) {
    if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
    throw invalidInput(`"${node?.custom_id}" is a checkbox.`, 'Give true or false.');
  }
  const picks = picksFromText(node, text);
  return type === ComponentType.FileUpload ? picks.map(readFile) : picks;
}
