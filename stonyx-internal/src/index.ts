export { CodedError, sharedErrorCodes } from './errors/coded-error.ts';
export { ignore } from './errors/ignore.ts';
export { didYouMean, nearest } from './errors/nearest.ts';
export { isRefusal, Refusal } from './errors/refusal.ts';
export {
  isCaughtByApp,
  isStrayErrorOwned,
  letAppCatchErrors,
  ownStrayErrors,
} from './errors/stray-errors.ts';
export { codeOf, isRecord, messageOf } from './errors/unknown-values.ts';
export { appPath, pinAppFolder } from './files/app-folder.ts';
export { decodeText } from './files/decode-text.ts';
export { discover, importFiles, nameClaims, type DiscoveredFile } from './files/discover.ts';
export { rewriteFile } from './files/durable-file.ts';
export { camelCase, findFiles, showPath, type FoundFile } from './files/find-files.ts';
export { matchGlobs } from './files/globs.ts';
export { importFile, prepareToImport, type FileExports } from './files/import-file.ts';
export { importOptional } from './files/import-optional.ts';
export { parseJson } from './files/parse-json.ts';
export { enableTypeScript, importsSettled, loaderSettings } from './files/loader.ts';
export { watchFolders } from './files/watch.ts';
export {
  diagnostics,
  type CommandStep,
  type JobChange,
  type ModuleChange,
  type WorkerChange,
} from './host/diagnostics.ts';
export type { DoctorChecks, Finding, ModuleCommand, ServeOptions, TypesWriter } from './host/extensions.ts';
export { hostRequests } from './host/host-requests.ts';
export { readiness } from './host/readiness.ts';
export { scheduleTriggers } from './host/schedule-triggers.ts';
export { totalSlots } from './host/total-slots.ts';
export { describeError } from './log/describe-error.ts';
export { hiddenKeysOf, hideSecrets } from './log/hide-secrets.ts';
export { moduleLogger, type LogFields, type Logger } from './log/module-logger.ts';
export { printable } from './log/printable.ts';
export { concealSecret, isConcealed, redact, SECRET_MASK } from './log/secrets.ts';
export { MAX_TIMER_MS, setting, type Setting } from './settings/setting.ts';
export {
  checkSettings,
  settingsFromEnvironment,
  type SettingsOf,
  type SettingsTable,
} from './settings/table.ts';
export { repeat } from './time/repeat.ts';
export { withDeadline } from './time/deadline.ts';
