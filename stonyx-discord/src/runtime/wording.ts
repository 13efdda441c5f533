import { relayMessages } from '../features/relay/wording.ts';
import { settingsMessages } from '../features/server-settings/wording.ts';

/** Everything that the bot says by itself. `discord.messages` and `discord.translations` replace entries. */
export const catalogue = {
  commandUnavailable: '{command} is not available',
  commandFailed: 'There was an error executing this command!',
  componentExpired: 'This is no longer active. Run the command again.',
  answeredPrivately: 'Answered privately.',
  directMessagesOff:
    'The answer is private, and I cannot message you. Allow direct messages from this server.',
  restarting: 'The bot is restarting. Try again in a moment.',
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

  argumentMissing: '{name} is missing: expected {expected}.',
  argumentInvalid: '{name} cannot be {given}: expected {expected}.',
  argumentRefused: '{name}: {reason}',
  argumentRepeated: '{name} was given twice.',
  argumentTooMany: '{name} takes at most {max} values.',
  argumentUnknown: 'There is no option {given}. Put it in quotes if it is meant as text.',
  argumentExtra: '{given} was not expected. Put quotes around a value that has spaces.',
  argumentsMismatched: 'Those options do not go together.',
  subcommandNeeded: '{command} needs one of: {subcommands}.',
  usage: 'Usage: {usage}',
  unknownCommand: 'There is no command {given}.',
  suggestion: 'Did you mean {command}?',

  promptQuestion: 'What should {name} be?',
  promptHint: 'Reply to this message within {seconds} seconds, or reply {cancel}.',
  promptCancelWord: 'cancel',
  promptCancelled: 'Cancelled.',
  promptTimedOut: 'No answer came in time, so the command was cancelled.',

  expectText: 'text',
  expectPattern: 'text that matches {pattern}',
  expectInteger: 'a whole number',
  expectNumber: 'a number',
  expectBoolean: 'yes or no',
  expectChoice: 'one of {choices}',
  expectUser: "a user's mention or id",
  expectMember: 'the mention or id of a member of this server',
  expectRole: "a role's mention or id",
  expectChannel: "a suitable channel's mention or id",
  expectMentionable: 'the mention or id of a user or role',
  expectMessage: 'the link or id of a message that you can read',
  expectAttachment: 'an attached file',
  expectEmoji: 'one emoji',
  expectApplication: "an app's mention or id",
  expectDuration: 'a duration such as 90s or 1h30m',
  expectUrl: 'a link that starts with http:// or https://',
  expectEither: '{first}, or {second}',
  expectBetween: '{kind} from {min} to {max}',
  expectAtLeast: '{kind} of at least {min}',
  expectAtMost: '{kind} of at most {max}',
  expectLength: '{range} characters',

  helpDescription: 'List the commands that you can use',
  helpTopicDescription: 'A command, a category or a page number',
  helpTitle: 'Commands',
  helpGeneral: 'General',
  helpPage: 'Page {page} of {pages}',
  helpPrevious: 'Previous',
  helpNext: 'Next',
  helpEmpty: 'There are no commands that you can use here.',
  helpAliases: 'Also: {aliases}',
  helpDefault: 'Default: {value}.',

  ...relayMessages,
  ...settingsMessages,
} as const;

export type MessageKey = keyof typeof catalogue;
export type MessageValues = Record<string, string | number>;
export type Translate = (key: MessageKey, values?: MessageValues) => string;
