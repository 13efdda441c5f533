import { ButtonStyle, ComponentType as Type } from 'discord-api-types/v10';
import { z } from 'zod';
import { areDistinct, fault, snowflake, text } from '../rest/form.ts';
import { flatten, type ComponentNode } from './component-tree.ts';

const customId = text(1, 100);
const flag = z.boolean().nullish();
const emoji = z.object({ id: snowflake.nullish(), name: text(1, 32).nullish(), animated: flag }).nullish();
const media = z.object({ url: text(1, 2048) });
const count = (min: number, max: number) => z.int().min(min).max(max).nullish();
const orDefault = <Value>(schema: z.ZodType<Value | null | undefined>, fallback: Value) =>
  schema.transform(value => value ?? fallback);
const spoiler = orDefault(flag, false);
const description = text(0, 1024).nullable().default(null);

function component<const Kind extends number, Shape extends z.ZodRawShape>(type: Kind, shape: Shape) {
  return z.object({ type: z.literal(type), id: count(0, 2 ** 31 - 1), ...shape });
}

const button = component(Type.Button, {
  style: z.enum(ButtonStyle),
  label: text(0, 80).nullish(),
  custom_id: customId.nullish(),
  url: text(1, 512).nullish(),
  sku_id: snowflake.nullish(),
  disabled: flag,
  emoji,
})
  .refine(
    ({ style, url, custom_id }) =>
      style === ButtonStyle.Premium || (style === ButtonStyle.Link ? url && !custom_id : custom_id && !url),
    fault('BUTTON_COMPONENT_CUSTOM_ID_REQUIRED', 'A link button takes a url, and any other a custom id'),
  )
  .refine(
    ({ style, label, emoji }) => style === ButtonStyle.Premium || label || emoji,
    fault('BASE_TYPE_REQUIRED', 'This field is required', 'label'),
  );

const choice = z.object({
  label: text(1, 100),
  value: text(1, 100),
  description: text(0, 100).nullish(),
  default: flag,
  emoji,
});
const choices = (min: number, max: number) =>
  z
    .array(choice)
    .min(min)
    .max(max)
    .refine(
      options => areDistinct(options.map(option => option.value)),
      fault('SELECT_COMPONENT_OPTION_VALUE_DUPLICATED', 'The specified option value is already used'),
    );
const input = { custom_id: customId, required: flag };
const select = {
  ...input,
  placeholder: text(0, 150).nullish(),
  min_values: orDefault(count(0, 25), 1),
  max_values: orDefault(count(1, 25), 1),
  disabled: flag,
};
const entitySelect = {
  ...select,
  default_values: z
    .array(z.object({ id: snowflake, type: z.string() }))
    .max(25)
    .nullish(),
};
const selects = [
  component(Type.StringSelect, { ...select, options: choices(1, 25) }),
  component(Type.UserSelect, entitySelect),
  component(Type.RoleSelect, entitySelect),
  component(Type.MentionableSelect, entitySelect),
  component(Type.ChannelSelect, { ...entitySelect, channel_types: z.array(z.int()).nullish() }),
] as const;

const row = component(Type.ActionRow, {
  components: z
    .array(z.discriminatedUnion('type', [button, ...selects]))
    .min(1)
    .max(5)
    .refine(
      children => children.length === 1 || children.every(child => child.type === Type.Button),
      fault('COMPONENT_LAYOUT_WIDTH_EXCEEDED', 'The specified component exceeds the maximum width'),
    ),
});
const textDisplay = component(Type.TextDisplay, { content: text(1, 4000) });
const blocks = [
  row,
  textDisplay,
  component(Type.Section, {
    components: z.array(textDisplay).min(1).max(3),
    accessory: z.discriminatedUnion('type', [
      button,
      component(Type.Thumbnail, { media, description, spoiler }),
    ]),
  }),
  component(Type.MediaGallery, { items: z.array(z.object({ media, description, spoiler })).min(1).max(10) }),
  component(Type.File, { file: media, spoiler }),
  component(Type.Separator, { divider: orDefault(flag, true), spacing: orDefault(count(1, 2), 1) }),
] as const;
const container = component(Type.Container, {
  components: z.array(z.discriminatedUnion('type', blocks)).min(1),
  accent_color: count(0, 0xffffff).default(null),
  spoiler,
});

const textInput = component(Type.TextInput, {
  ...input,
  style: z.literal([1, 2]),
  label: text(1, 45).nullish(),
  value: text(0, 4000).nullish(),
  placeholder: text(0, 100).nullish(),
  min_length: count(0, 4000),
  max_length: count(1, 4000),
});
const several = { ...input, min_values: count(0, 10), max_values: count(1, 10) };
const label = component(Type.Label, {
  label: text(1, 45),
  description: text(0, 100).nullish(),
  component: z
    .discriminatedUnion('type', [
      textInput,
      ...selects,
      component(Type.FileUpload, several),
      component(Type.RadioGroup, { ...input, options: choices(2, 10) }),
      component(Type.CheckboxGroup, { ...several, options: choices(1, 10) }),
      component(Type.Checkbox, { custom_id: customId, default: flag }),
    ])
    .refine(
      field => !('disabled' in field && field.disabled),
      fault('MODAL_COMPONENT_DISABLED', 'Modals do not support disabled components', 'disabled'),
    )
    .refine(
      // A field is required unless it says otherwise.
      field => !('min_values' in field && field.min_values === 0 && field.required !== false),
      fault(
        'SELECT_COMPONENT_REQUIRED_ZERO_MIN_VALUES',
        'Components marked as required cannot have a min_values of 0',
        'min_values',
      ),
    ),
});

/** Checks what holds across a whole tree, and numbers the components that have no id. */
function tree(list: z.ZodType<ComponentNode[]>): z.ZodType<ComponentNode[]> {
  return list
    .refine(
      components => areDistinct(flatten(components).flatMap(node => node.custom_id ?? [])),
      fault('COMPONENT_CUSTOM_ID_DUPLICATED', 'Component custom id cannot be duplicated'),
    )
    .transform(components => {
      const nodes = flatten(components);
      const taken = new Set(nodes.map(node => node.id));
      let next = 1;
      for (const node of nodes.filter(({ id }) => !id)) {
        while (taken.has(next)) next++;
        node.id = next++;
      }
      return components;
    });
}

export const messageComponents = tree(z.array(z.discriminatedUnion('type', [...blocks, container])));

export const modalForm = z.object({
  custom_id: customId,
  title: text(1, 45),
  components: tree(
    z
      .array(
        z.discriminatedUnion('type', [
          label,
          textDisplay,
          component(Type.ActionRow, { components: z.array(textInput).length(1) }),
        ]),
      )
      .min(1)
      .max(5),
  ),
});
