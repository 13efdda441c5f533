import { Collection, type Client } from 'discord.js';
import type { CommandNode } from '../commands/definition/node.ts';

/**
 * An app's own interactionCreate handler may call `execute` for a command that the bot has already run.
 * This copy of the command ignores that call.
 */
export function withoutSecondRun({ name, description, draft: { origin } }: CommandNode): object {
  const execute = (interaction: { commandName?: string }): unknown => {
    const original: unknown = Reflect.get(origin, 'execute');
    if (interaction.commandName === name || typeof original !== 'function') return undefined;
    return Reflect.apply(original, origin, [interaction]);
  };
  const data: unknown = Reflect.get(origin, 'data') ?? { name, description };
  return Object.create(origin, { execute: { value: execute }, data: { value: data } }) as object;
}

/** Files from the discord.js guide read `client.commands` and `client.cooldowns`. */
export function addGuideCollections(client: Client, commands: readonly CommandNode[]): void {
  const entries = commands.map((node): [string, object] => [node.name, withoutSecondRun(node)]);
  Object.assign(client, { commands: new Collection(entries) });
  if (!('cooldowns' in client)) Object.assign(client, { cooldowns: new Collection() });
}
