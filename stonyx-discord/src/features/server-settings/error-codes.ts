export const serverSettingsErrorCodes = [
  'SERVER_SETTING_INVALID',
  'SERVER_SETTINGS_DAMAGED',
  'SERVER_SETTINGS_UNAVAILABLE',
] as const;
