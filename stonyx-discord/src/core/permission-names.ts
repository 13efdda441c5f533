import { PermissionsBitField } from 'discord.js';

/** Names permissions as Discord's settings show them: "Attach Files, Manage Server". */
export function permissionNames(bits: bigint): string {
  const names = new PermissionsBitField(bits).toArray();
  return names.map(name => name.replace('Guild', 'Server').replace(/(?<=[a-z])(?=[A-Z])/g, ' ')).join(', ');
}
