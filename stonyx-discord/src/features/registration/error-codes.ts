export const registrationErrorCodes = ['REGISTRATION_FAILED'] as const;
