import { firstRefusal, type Guard } from '../guards/guard.ts';
import type { Context } from './context.ts';

const NONE: readonly Guard[] = [];

export function authOf(ctx: Context): readonly Guard[] {
  return ctx.route.skipAuth ? NONE : ctx.services.config.auth;
}

export function guardsOf(ctx: Context): readonly Guard[] {
  const { route, interaction } = ctx;
  // Discord has already checked a slash command, with the server's own overrides, which we cannot see.
  const isChecked =
    route.clientChecks.length === 0 || interaction?.isCommand() || interaction?.isAutocomplete();
  return isChecked ? route.guards : [...route.clientChecks, ...route.guards];
}

/** Whether this user would pass the route's auth check and guards. */
export async function mayUse(ctx: Context, guards = guardsOf(ctx)): Promise<boolean> {
  return (await firstRefusal([...authOf(ctx), ...guards], ctx)) === undefined;
}
