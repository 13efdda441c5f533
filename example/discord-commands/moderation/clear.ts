import { botHasPermissions, defineCommand, hasPermissions, inGuild, option } from '@stonyx/discord';

export default defineCommand({
  description: 'Delete the latest messages in this channel',
  options: {
    count: option.integer('How many', { required: true, min: 1, max: 100 }),
  },
  guards: [
    inGuild,
    hasPermissions('ManageMessages'),
    botHasPermissions('ManageMessages', 'ReadMessageHistory'),
  ],
  ephemeral: true,
  async run(ctx) {
    const deleted = await ctx.channel?.bulkDelete(ctx.options.count, true);
    await ctx.reply(`Messages deleted: ${deleted?.size ?? 0}.`);
  },
});
