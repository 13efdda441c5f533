// Shared with the playground's page, so it imports nothing from Node.

/** The fields that components of any type may have. */
export interface ComponentNode {
  type: number;
  id?: number | null;
  custom_id?: string | null;
  label?: string | null;
  description?: string | null;
  placeholder?: string | null;
  content?: string;
  style?: number;
  url?: string | null;
  emoji?: { id?: string | null; name?: string | null } | null;
  disabled?: boolean | null;
  required?: boolean | null;
  default?: boolean | null;
  value?: string | null;
  min_length?: number | null;
  max_length?: number | null;
  min_values?: number | null;
  max_values?: number | null;
  accent_color?: number | null;
  divider?: boolean | null;
  options?: { label: string; value: string; description?: string | null; default?: boolean | null }[];
  media?: Media;
  file?: Media;
  items?: { media: Media; description?: string | null }[];
  components?: ComponentNode[];
  component?: ComponentNode;
  accessory?: ComponentNode;
}

export interface Media {
  url: string;
}

/** Every component, each before its children. */
export function flatten(components: readonly ComponentNode[]): ComponentNode[] {
  return components.flatMap(node => [
    node,
    ...flatten(
      [...(node.components ?? []), node.component, node.accessory].filter(child => child !== undefined),
    ),
  ]);
}

/** A modal's inputs, each with the label that a person sees beside it. */
export function modalFields(components: readonly ComponentNode[]): { label: string; input: ComponentNode }[] {
  return components.flatMap(node => {
    const input = node.component ?? node.components?.[0];
    return input ? [{ label: node.label ?? input.label ?? '', input }] : [];
  });
}
