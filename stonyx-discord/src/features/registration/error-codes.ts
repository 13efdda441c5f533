export const registrationErrorCodes = ['REGISTRATION_FAILED'] as const;

declare module '../../core/errors.ts' {
  interface ErrorCodes extends Record<(typeof registrationErrorCodes)[number], true> {}
}
