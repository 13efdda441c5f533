export const replyWording = {
  answeredPrivately: 'Answered privately.',
  directMessagesOff:
    'The answer is private, and I cannot message you. Allow direct messages from this server.',
  answerMoved: '{user}, about your command:',
  answeredDirectly: 'I sent the answer as a direct message. {reason}',
  channelLacksPermissions: 'I need these permissions to post it in {channel}: {permissions}.',
  channelClosed: 'I cannot post in {channel}, which is locked, deleted or closed to me.',
  channelBlocked: "Discord's filters blocked it in {channel}.",
  followUpsSpent:
    'There is more, but Discord allows me no further messages here, and I cannot message you directly.',
  filesNotAllowed: 'I need the permission {permissions} to attach {files}.',
  embedsNotAllowed: 'This is plain text, because I lack the permission {permissions}.',
  restNotAllowed: 'This is only the beginning. I need these permissions to post the rest: {permissions}.',
  restFollows: 'The rest will follow in a file.',
  restLeftOut: 'This is only the beginning. The rest could not be posted.',
  wholeInFile: 'This is only the beginning. All of it is in {file}.',
  startInFile: 'This is only the beginning. The first {limit} are in {file}.',
  fileTooLarge: '{file} was left out: it has {size}, and the limit is {limit}.',
  fileRefused: '{file} was left out: it has {size}, which is too large to post here.',
  mayRepeat: 'Discord did not confirm a part of this answer, so you may see that part twice.',
} as const;

declare module '../core/wording.ts' {
  interface MessageKeys extends Record<keyof typeof replyWording, true> {}
}
