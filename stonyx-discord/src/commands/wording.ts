export const commandWording = {
  commandUnavailable: '{command} is not available',
  commandFailed: 'There was an error executing this command!',
  componentExpired: 'This is no longer active. Run the command again.',
  restarting: 'The bot is restarting. Try again in a moment.',
  commandInterrupted: 'The bot stopped before this finished.',
  cooldown: 'You can use this again in {wait}.',
  cooldownUnavailable: 'This cannot be used right now. Try again in a moment.',

  denied: 'You cannot use this.',
  guildOnly: 'This only works in a server.',
  dmOnly: 'This only works in a direct message.',
  ownerOnly: "Only the bot's owner can use this.",
  invokerOnly: 'Only the person who ran the command can use this.',
  notHere: 'This is not available here.',
  ageRestricted: 'This only works in an age-restricted channel.',
  missingRole: 'You need one of these roles: {roles}.',
  missingPermissions: 'You need these permissions: {permissions}.',
  botMissingPermissions: 'I need these permissions here: {permissions}.',
  wrongChannel: 'This only works in {channels}.',
  levelTooLow: 'You do not have permission to use this.',
} as const;

declare module '../core/wording.ts' {
  interface MessageKeys extends Record<keyof typeof commandWording, true> {}
}
