import { ignore } from '@stonyx/internal';
import { ComponentType, type APIMessageTopLevelComponent, type Message } from 'discord.js';
import { defineComponent } from '../../commands/definition/define.ts';
import { Refusal } from '../../core/refusal.ts';
import { DIALOG_ROUTE } from './dialog.ts';

function withButtonsDisabled({ components }: Message, key: string): APIMessageTopLevelComponent[] {
  return components
    .map(component => component.toJSON())
    .map(row =>
      row.type === ComponentType.ActionRow && JSON.stringify(row).includes(key)
        ? { ...row, components: row.components.map(button => ({ ...button, disabled: true })) }
        : row,
    );
}

/** The buttons of `ctx.confirm` and `ctx.paginate`. */
export const dialogButton = defineComponent({
  id: DIALOG_ROUTE,
  // The command's own checks have let this user in.
  skipAuth: true,
  async run(ctx) {
    const { user, key, action } = ctx.params;
    if (user !== ctx.user.id) throw new Refusal(ctx.builtInText('invokerOnly'));
    const { dialogs } = ctx.services;
    const dialog = dialogs.find(key);
    if (dialog || dialogs.wasAnswered(key)) {
      await dialog?.click(action, ctx);
      // A double click changes nothing, and so can never overwrite what the handler wrote after the first.
      await ctx.interaction.deferUpdate();
      return;
    }
    // The process that sent the buttons died before it could disable them.
    if (ctx.message) await ctx.update({ components: withButtonsDisabled(ctx.message, key) }).catch(ignore);
    throw new Refusal(ctx.builtInText('componentExpired'));
  },
});
