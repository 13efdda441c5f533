export const dialogWording = {
  confirmYes: 'Yes',
  confirmNo: 'No',
  // Help had pages first, and apps have reworded these two under its names.
  helpPrevious: 'Previous',
  helpNext: 'Next',
  pagesEmpty: 'There is nothing to show.',
  buttonsForDirectMessage: 'These buttons are for the direct message that I sent you.',
  buttonsUnavailable: 'I cannot offer buttons for this here. Use a slash command, or another channel.',
} as const;

declare module '../../core/wording.ts' {
  interface MessageKeys extends Record<keyof typeof dialogWording, true> {}
}
