import { didYouMean } from '@stonyx/internal';
import {
  PermissionFlagsBits,
  PermissionsBitField,
  type GuildMember,
  type PermissionResolvable,
} from 'discord.js';
import { invalidDefinition } from '../../core/errors.ts';
import { permissionNames } from '../../core/permission-names.ts';
import type { Context } from '../pipeline/context.ts';

type Held = Readonly<PermissionsBitField> | null;

export function toPermissionBits(input: unknown): bigint {
  const names = Object.keys(PermissionFlagsBits);
  return [input].flat(2).reduce<bigint>((bits, each) => {
    try {
      if (each === undefined) throw new TypeError('A permission is missing.');
      return (
        bits |
        PermissionsBitField.resolve(typeof each === 'number' ? BigInt(each) : (each as PermissionResolvable))
      );
    } catch {
      const fix =
        didYouMean(String(each), names) ?? 'Use a name from PermissionFlagsBits, such as BanMembers.';
      throw invalidDefinition(`"${String(each)}" is not a permission.`, fix);
    }
  }, 0n);
}

function heldInChannel({ channel }: Context, member: GuildMember | null | undefined): Held {
  return member && channel && !channel.isDMBased() ? channel.permissionsFor(member) : null;
}

/** The member's permissions in this channel, or null where there are none, as in a direct message. */
export function memberPermissions(ctx: Context): Held {
  return ctx.interaction ? ctx.interaction.memberPermissions : heldInChannel(ctx, ctx.member);
}

export function botPermissions(ctx: Context): Held {
  return ctx.interaction ? ctx.interaction.appPermissions : heldInChannel(ctx, ctx.guild?.members.me);
}

/** Names the missing permissions as Discord's settings show them. It is empty when none is missing. */
export function lacking(held: Held, needed: bigint): string {
  return permissionNames(held ? PermissionsBitField.resolve(held.missing(needed)) : needed);
}
