import { firstRefusal, type Guard } from '../guards/guard.ts';
import type { Context } from './context.ts';

const NONE: readonly Guard[] = [];

export function authOf(ctx: Context): readonly Guard[] {
  return ctx.route.skipAuth ? NONE : ctx.services.settings.auth;
}

export function guardsOf(ctx: Context): readonly Guard[] {
  const { route, interaction } = ctx;
  // A server may have changed who can use a slash command, and Discord has applied that.
  const isChecked =
    route.clientChecks.length === 0 || interaction?.isCommand() || interaction?.isAutocomplete();
  return isChecked ? route.guards : [...route.clientChecks, ...route.guards];
}

/** Whether this user may use the route, by all that is checked before it runs. */
export async function mayUse(ctx: Context, guards = guardsOf(ctx)): Promise<boolean> {
  return (await firstRefusal([...authOf(ctx), ...guards], ctx)) === undefined;
}
