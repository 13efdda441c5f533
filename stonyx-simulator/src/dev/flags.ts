import { parseArgs } from 'node:util';
import { printable, setting } from '@stonyx/internal';
import { MAX_WORKERS } from '../app/supervisor.ts';
import { SimulatorError } from '../errors.ts';

export interface Flags {
  workers: number | undefined;
  /** Inputs to run in order, before exiting. */
  run: string[] | undefined;
  as: string | undefined;
  port: number | undefined;
  live: boolean;
}

function wholeNumber(flag: string, text: string | undefined, max: number): number | undefined {
  const row = setting.integer({ max });
  const value = text === undefined ? undefined : row.parse(text);
  if (text === undefined || value !== undefined) return value;
  throw new SimulatorError('INVALID_ARGUMENT', {
    problem: `--${flag} is "${printable(text)}".`,
    fix: `Give ${row.expected}.`,
  });
}

export function readFlags(args: string[]): Flags {
  const text = { type: 'string' } as const;
  const { values } = parseArgs({
    args,
    options: {
      workers: text,
      as: text,
      port: text,
      run: { ...text, multiple: true },
      live: { type: 'boolean', default: false },
    },
  });
  const simulated = (['run', 'as', 'port'] as const).find(flag => values[flag] !== undefined);
  if (values.live && simulated) {
    throw new SimulatorError('INVALID_ARGUMENT', {
      problem: `--${simulated} needs the simulator, and --live uses Discord itself.`,
      fix: 'Leave out one of them.',
    });
  }
  if (values.run?.some(line => line.trim() === '')) {
    throw new SimulatorError('INVALID_ARGUMENT', {
      problem: '--run is empty.',
      fix: 'Give a command, as in --run "/ping".',
    });
  }
  return {
    workers: wholeNumber('workers', values.workers, MAX_WORKERS),
    port: wholeNumber('port', values.port, 65_535),
    run: values.run,
    as: values.as,
    live: values.live,
  };
}
