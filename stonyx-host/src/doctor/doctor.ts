import { parseArgs } from 'node:util';
import {
  CodedError,
  describeError,
  redact,
  withDeadline,
  type DoctorChecks,
  type Finding,
} from '@stonyx/internal';
import chalk from 'chalk';
import { exit } from '../cli/exit.ts';
import { configure, readAppConfig } from '../config/configure.ts';
import { declaredPackages } from '../modules/find-modules.ts';
import { importPackageFile } from '../modules/import-module.ts';
import { exportedFile } from '../modules/packages.ts';
import { checkConfig } from './config-checks.ts';
import { checkEnvFile } from './env-checks.ts';

const SECTION_DEADLINE_MS = 30_000;
const MARKS: Record<Finding['status'], string> = {
  ok: chalk.green('ok  '),
  info: chalk.cyan('note'),
  warning: chalk.yellow('warn'),
  failure: chalk.red('FAIL'),
};

function asFinding(error: unknown): Finding {
  return error instanceof CodedError && !error.cause
    ? { status: 'failure', text: error.problem, fix: error.fix }
    : { status: 'failure', text: describeError(error) };
}

/**
 * Prints findings as they come. Checks that throw or hang become a failure, and the next section still runs.
 * The checks may say what they are `doing`, so that a hang can be named.
 */
export async function runSection(
  title: string,
  checks: (doing: (step: string) => void) => AsyncIterable<Finding> | Iterable<Finding>,
  deadlineMs = SECTION_DEADLINE_MS,
): Promise<Finding[]> {
  let step: string | undefined;
  const findings: Finding[] = [];
  let isOver = false;
  const print = (finding: Finding): void => {
    if (isOver) return;
    findings.push(finding);
    const text = redact([finding.text, finding.fix?.trim()].filter(Boolean).join('\n'));
    console.log(`  ${MARKS[finding.status]}  ${text.replaceAll('\n', '\n        ')}`);
  };
  const printAll = async (): Promise<void> => {
    for await (const finding of checks(next => (step = next))) print(finding);
  };

  console.log(chalk.bold(title));
  await withDeadline(printAll(), deadlineMs, () =>
    print({
      status: 'failure',
      text: `The ${title} checks did not finish within ${deadlineMs / 1000} seconds${step ? `, and were still ${step}` : ''}. The rest of them did not run.`,
      fix: 'Run this again if the machine is busy. Otherwise look for a file that waits for something as it loads.',
    }),
  ).catch((error: unknown) => print(asFinding(error)));
  isOver = true;
  console.log();
  return findings;
}

function count(findings: Finding[], status: Finding['status']): string {
  const total = findings.filter(finding => finding.status === status).length;
  return `${total} ${status}${total === 1 ? '' : 's'}`;
}

/** Checks `.env` and the config, then runs each package's own checks. No module is started. */
export async function doctor(args: string[], cwd: string): Promise<never> {
  parseArgs({ args });
  let hasConfig = false;
  const findings = await runSection('.env', checkEnvFile);
  findings.push(
    ...(await runSection('Config', async function* (doing) {
      doing('importing config/environment');
      const appConfig = await readAppConfig();
      doing("reading the modules' default settings");
      const configured = await configure(appConfig, cwd);
      hasConfig = true;
      doing('importing the modules, to look for misspelt settings');
      yield* checkConfig(configured);
    })),
  );

  for (const [name, found] of hasConfig ? declaredPackages(cwd) : []) {
    const path = found && exportedFile(found, './doctor');
    if (!path) continue;
    findings.push(
      ...(await runSection(name, async function* (doing) {
        doing(`importing ${name}`);
        const checks = (await importPackageFile(path)).default as DoctorChecks;
        doing("at the first, which loads the package's settings and the app's files");
        for await (const finding of checks()) {
          yield finding;
          doing('at the one after the line above');
        }
      })),
    );
  }

  console.log(`${count(findings, 'failure')}, ${count(findings, 'warning')}`);
  // The app's files have been imported, and may have left timers or connections open.
  return exit(findings.some(finding => finding.status === 'failure') ? 1 : 0);
}
