export const replyWording = {
  answeredPrivately: 'Answered privately.',
  directMessagesOff:
    'The answer is private, and I cannot message you. Allow direct messages from this server.',
} as const;

declare module '../core/wording.ts' {
  interface MessageKeys extends Record<keyof typeof replyWording, true> {}
}
