export const textWording = {
  subcommandNeeded: '{command} needs one of: {subcommands}.',
  promptQuestion: 'What should {name} be?',
  promptHint: 'Reply to this message within {seconds} seconds, or reply {cancel}.',
  promptCancelWord: 'cancel',
  promptCancelled: 'Cancelled.',
  promptTimedOut: 'No answer came in time, so the command was cancelled.',
} as const;

declare module '../../core/wording.ts' {
  interface MessageKeys extends Record<keyof typeof textWording, true> {}
}
