export const serverSettingsWording = {
  settingsLine: '{key}: {value}',
  settingsDefault: '{value} (default)',
  settingsNotSet: 'not set',
  settingsEmpty: 'empty',
  settingsMore: '{values} and {count} more',
  settingsSaved: '{key} is now {value}.',
  settingsUnknown: 'There is no setting {key}.',
  settingsSuggestion: '{problem} Did you mean {key}?',
  settingsBadValue: '{value} does not fit {key}: expected {expected}.',
  settingsExpectEntry: 'a name, a space, then {expected}',
  settingsIsCollection: '{key} holds several values. Use add or remove.',
  settingsIsSingle: '{key} holds one value. Use set.',
  settingsFull: '{key} is at its limit of {max} values.',
  settingsAlreadyThere: '{key} already has {value}.',
  settingsNotThere: '{key} does not have {value}.',
  settingsUnavailable: "The settings cannot be changed right now. The bot's log says why.",
  settingsUnreadable:
    "The stored settings cannot be read, so these are the defaults. The bot's log says why.",
} as const;

declare module '../../core/wording.ts' {
  interface MessageKeys extends Record<keyof typeof serverSettingsWording, true> {}
}
