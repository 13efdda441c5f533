import { CodedError, messageOf, type Finding } from '@stonyx/internal';

export const IF_A_HELPER = 'If it is a helper, list it in discord.ignore, or start its name with _.';
export const OWN_LOADER = 'Or follow "Keep your own loader" in docs/migrating.md.';

/** What became of each of the app's files. The boot logs the problems, and `stonyx doctor` prints it all. */
export class FileReport {
  readonly findings: Finding[] = [];
  /** Whether any file has a shape other than this project's own. */
  hasExistingFiles = false;
  /** How many files the command folders hold, apart from those that `discord.ignore` matches. */
  commandFiles = 0;

  get problems(): Finding[] {
    return this.findings.filter(({ status }) => status === 'warning');
  }

  loaded(file: string, as: string): void {
    this.findings.push({ status: 'ok', text: `${file} is loaded as ${as}.` });
  }

  /** The file is left out on purpose. */
  leftOut(file: string, reason: string): void {
    this.findings.push({ status: 'info', text: `${file} is skipped: ${reason}.` });
  }

  skipped(file: string, reason: string, fix: string): void {
    this.warn(`${file} was skipped: ${reason}.`, fix);
  }

  needsChange(file: string, reason: string, fix: string | undefined): void {
    this.warn(`${file} needs a change: ${reason.replace(/\.$/, '')}.`, fix);
  }

  /** A fault that would stop the boot. */
  failed(error: unknown): void {
    const { problem, fix } =
      error instanceof CodedError ? error : { problem: messageOf(error), fix: undefined };
    this.findings.push({ status: 'failure', text: problem, fix });
  }

  warn(text: string, fix: string | undefined): void {
    this.findings.push({ status: 'warning', text, fix });
  }
}
