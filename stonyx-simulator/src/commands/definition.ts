// Shared with the playground's page, so it imports nothing from Node.

type Localizations = Record<string, string> | null;

interface Named {
  name: string;
  name_localizations?: Localizations;
}

export interface OptionChoice extends Named {
  value: string | number;
}

export interface CommandOption extends Named {
  type: number;
  description: string;
  description_localizations?: Localizations;
  required?: boolean | null;
  autocomplete?: boolean | null;
  choices?: OptionChoice[] | null;
  options?: CommandOption[] | null;
  channel_types?: number[] | null;
  min_value?: number | null;
  max_value?: number | null;
  min_length?: number | null;
  max_length?: number | null;
}

/** A command as Discord stores it. */
export interface RegisteredCommand extends Named {
  id: string;
  application_id: string;
  version: string;
  guild_id?: string;
  type: number;
  description: string;
  description_localizations?: Localizations;
  options?: CommandOption[] | null;
  default_member_permissions: string | null;
  dm_permission?: boolean;
  contexts?: number[] | null;
  integration_types?: number[];
  nsfw: boolean;
}

/** A slash command, or one of its subcommands, that a person can run. */
export interface Runnable {
  /** Such as `shop buy`. */
  path: string;
  description: string;
  options: CommandOption[];
}

export const CommandKind = { slash: 1, user: 2, message: 3, entryPoint: 4 } as const;

export const OptionKind = {
  subcommand: 1,
  group: 2,
  string: 3,
  integer: 4,
  boolean: 5,
  user: 6,
  channel: 7,
  role: 8,
  mentionable: 9,
  number: 10,
  attachment: 11,
} as const;

export function isBranch(option: CommandOption): boolean {
  return option.type === OptionKind.subcommand || option.type === OptionKind.group;
}

export function runnables({ name, description, options }: RegisteredCommand | CommandOption): Runnable[] {
  if (!options?.some(isBranch)) return [{ path: name, description, options: options ?? [] }];
  return options.flatMap(runnables).map(each => ({ ...each, path: `${name} ${each.path}` }));
}
