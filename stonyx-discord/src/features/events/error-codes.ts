export const eventErrorCodes = ['UNKNOWN_EVENT'] as const;

declare module '../../core/errors.ts' {
  interface ErrorCodes extends Record<(typeof eventErrorCodes)[number], true> {}
}
