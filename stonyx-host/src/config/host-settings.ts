import { isRecord, MAX_TIMER_MS, setting, type SettingsOf } from '@stonyx/internal';

/** The `stonyx` section of the config. */
export const settingsTable = {
  bootTimeout: setting.milliseconds({ env: 'STONYX_BOOT_TIMEOUT', default: 120_000, max: Infinity }),
  // The default leaves time for one module to finish its jobs, and for the next module to deliver the
  // results.
  shutdownTimeout: setting.milliseconds({
    env: 'STONYX_SHUTDOWN_TIMEOUT',
    default: 30_000,
    max: MAX_TIMER_MS,
  }),
  logFormat: setting.choice(['text', 'json'], { env: 'STONYX_LOG_FORMAT', default: 'text' }),
};

export type HostSettings = SettingsOf<typeof settingsTable>;

function parseJsonObject(input: unknown): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(String(input));
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/**
 * The settings that a parent process, such as `stonyx dev`, passes to the app. They exist only as environment
 * variables.
 */
export const parentSettings = {
  overrides: setting.custom('a JSON object', parseJsonObject, { env: 'STONYX_OVERRIDES', secret: true }),
  console: setting.string({ env: 'STONYX_CONSOLE' }),
  refusalExitCode: setting.integer({ env: 'STONYX_REFUSAL_EXIT_CODE', default: 1, max: 255 }),
};
