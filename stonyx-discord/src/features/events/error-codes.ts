export const eventErrorCodes = ['UNKNOWN_EVENT'] as const;
