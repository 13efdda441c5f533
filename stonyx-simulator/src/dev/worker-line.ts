import type { NamedWorker } from '../app/supervisor.ts';
import { invalidInput } from '../errors.ts';

/** Reads a worker's name and labels. `example` is how they are written where this line came from. */
export function readWorker(line: string, example: string): NamedWorker {
  if (!line) return {};
  const [name = '', ...words] = line.split(/\s+/);
  const fix = `Write a name with no spaces and then any labels, such as ${example}.`;
  if (/^-|=/.test(name)) throw invalidInput(`"${name}" is not a worker's name.`, fix);
  const pairs = words.map((word): [string, string] => {
    const [, key, value] = /^([^-=][^=]*)=(.+)$/.exec(word) ?? [];
    if (!key || !value) throw invalidInput(`"${word}" is not a label.`, fix);
    return [key, value];
  });
  return pairs.length > 0 ? { name, labels: Object.fromEntries(pairs) } : { name };
}
