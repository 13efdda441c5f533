import { Collection, type Client } from 'discord.js';
import type { CommandNode } from '../commands/node.ts';

/**
 * Files from the discord.js guide read `client.commands` and `client.cooldowns`. The guide's own
 * interactionCreate file would run each command a second time, so here `execute` does nothing for its own command.
 */
export function addGuideCollections(client: Client, commands: readonly CommandNode[]): void {
  const entries = commands.map(({ name, description, draft }): [string, unknown] => {
    const { origin } = draft;
    const execute = (interaction: { commandName?: string }): unknown => {
      const original: unknown = Reflect.get(origin, 'execute');
      if (interaction.commandName === name || typeof original !== 'function') return undefined;
      return Reflect.apply(original, origin, [interaction]);
    };
    const data: unknown = Reflect.get(origin, 'data') ?? { name, description };
    return [name, Object.create(origin, { execute: { value: execute }, data: { value: data } })];
  });
  Object.assign(
    client,
    { commands: new Collection(entries) },
    !('cooldowns' in client) && { cooldowns: new Collection() },
  );
}
