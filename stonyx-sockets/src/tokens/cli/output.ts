import { parseArgs, type ParseArgsConfig } from 'node:util';
import { SocketError } from '../../errors.ts';

type Options = NonNullable<ParseArgsConfig['options']>;
type Parsed<Given extends Options> = ReturnType<
  typeof parseArgs<{ args: string[]; options: Given; allowPositionals: true }>
>;

/** Advice goes to stderr, so that stdout can be redirected to a file. */
export function advise(text: string): void {
  console.error(text);
}

/** Reads the arguments of a command that takes one worker's name. */
export function readNameAndFlags<const Given extends Options>(
  command: string,
  args: string[],
  options: Given,
): { name: string; flags: Parsed<Given>['values'] } {
  const { positionals, values } = parseArgs({ args, options, allowPositionals: true });
  const [name, extra] = positionals;
  if (name !== undefined && extra === undefined) return { name, flags: values };
  throw new SocketError('INVALID_ARGUMENT', {
    problem: `${command} takes one worker's name, and was given ${positionals.length}.`,
    fix: `Run "stonyx ${command} --help" to see how it is used. A list has commas and no spaces.`,
  });
}
