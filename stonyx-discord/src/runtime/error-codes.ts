import { coreErrorCodes } from '../core/errors.ts';
import { eventErrorCodes } from '../features/events/error-codes.ts';
import { registrationErrorCodes } from '../features/registration/error-codes.ts';
import { serverSettingsErrorCodes } from '../features/server-settings/error-codes.ts';

/** Every `code` that a `DiscordError` can have. */
export const errorCodes = [
  ...coreErrorCodes,
  ...eventErrorCodes,
  ...registrationErrorCodes,
  ...serverSettingsErrorCodes,
] as const;

// The type is completed here, from the list. The published declarations leave out the imports above, so an
// app would never see what a feature's own file added.
declare module '../core/errors.ts' {
  interface ErrorCodes extends Record<(typeof errorCodes)[number], true> {}
}
