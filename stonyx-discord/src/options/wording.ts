import { translatorOf, type Translate } from '../core/wording.ts';

export const optionWording = {
  botNotInServer: 'The bot is not in this server, so this cannot work here.',
  argumentMissing: '{name} is missing: expected {expected}.',
  argumentInvalid: '{name} cannot be {given}: expected {expected}.',
  argumentRefused: '{name}: {reason}',
  argumentRepeated: '{name} was given twice.',
  argumentTooMany: '{name} takes at most {max} values.',
  argumentUnknown: 'There is no option {given}. Put it in quotes if it is meant as text.',
  argumentExtra: '{given} was not expected. Put quotes around a value that has spaces.',
  argumentOrText:
    '{given} could be {name}, or the start of the text. Write {pair}, or put the whole text in quotes.',
  argumentDisplaces:
    '{name} seems to be given twice. To set it by name, put {given} and its value first. If that is text, put the whole text in quotes.',
  argumentNameOrText:
    '{given} could name {name}, or be part of it. Put quotes around each value that has spaces, with {given} inside them if it is text.',
  argumentsMismatched: 'Those options do not go together.',
  usage: 'Usage: {usage}',
  unknownCommand: 'There is no command {given}.',
  suggestion: 'Did you mean {command}?',

  expectText: 'text',
  expectPattern: 'text that matches {pattern}',
  expectInteger: 'a whole number',
  expectNumber: 'a number',
  expectBoolean: 'yes or no',
  expectChoice: 'one of {choices}',
  expectNoChoices: 'one of its choices, but there are none yet',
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
  expectSmaller: '{kind}, but this one is too large to be held exactly',
  expectDecimalPoint: '{kind}, with a point in place of the decimal comma',
  expectNoSeparators: '{kind}, with no commas or other separators between its digits',
  expectOneReading: '{kind}, written as {first} or as {second} to show which you mean',
  expectLength: '{range} characters',
} as const;

declare module '../core/wording.ts' {
  interface MessageKeys extends Record<keyof typeof optionWording, true> {}
}

/** Words option errors where no app is loaded, such as in a definition or the standalone parser. */
export const inEnglish: Translate = translatorOf(optionWording);
