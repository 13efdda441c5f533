// Who may use the buttons of a relayed job.
import type { ComponentContext } from '../../commands/pipeline/context.ts';
import { Refusal } from '../../core/refusal.ts';
import type { Address } from '../../replies/writer/address.ts';

const MODERATORS = 'moderators';

/** The text that goes in a button's id, and that `requireController` reads. */
export function controllerOf({ userId }: Address): string {
  return userId ?? MODERATORS;
}

/** A job with no invoker belongs to the channel's moderators and the bot's owners. In a DM it is the reader's. */
export async function requireController(ctx: ComponentContext, controller: string): Promise<void> {
  if (controller === ctx.user.id) return;
  if (controller !== MODERATORS) throw new Refusal(ctx.builtInText('invokerOnly'));
  const isModerator = ctx.interaction.memberPermissions?.has('ManageMessages') ?? ctx.guildId === null;
  if (!isModerator && !(await ctx.services.owners.has(ctx)))
    throw new Refusal(ctx.builtInText('relayModeratorsOnly'));
}
