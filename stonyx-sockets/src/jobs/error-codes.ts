export const jobErrorCodes = ['TOO_MANY_JOBS', 'HANDED_OVER'] as const;
