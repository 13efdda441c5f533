import { didYouMean } from '@stonyx/internal';
import chalk, { colorNames, modifierNames } from 'chalk';
import { HostError } from '../errors.ts';

export type Paint = (text: string) => string;
/** A chalk style such as "cyan", a hex code, or a function. */
export type Colour = string | Paint;

// chalk honours FORCE_COLOR by itself, but not NO_COLOR.
if (process.env.NO_COLOR && !process.env.FORCE_COLOR) chalk.level = 0;

const STYLE_NAMES = [...colorNames, ...modifierNames];

export function paintFor(colour: unknown, typeName: string): Paint {
  if (typeof colour === 'function' && typeof (colour as Paint)('') === 'string') return colour as Paint;
  if (typeof colour === 'string' && /^#([\da-f]{3}){1,2}$/i.test(colour)) return chalk.hex(colour);
  const style = STYLE_NAMES.find(name => name === colour);
  if (style) return chalk[style];

  const isText = typeof colour === 'string';
  throw new HostError('LOG_TYPE_INVALID', {
    problem: `The colour of the log type "${typeName}"${isText ? `, "${colour}",` : ''} is not valid.`,
    fix:
      (isText ? didYouMean(colour, STYLE_NAMES) : undefined) ??
      'Use a chalk name such as "cyan", a hex code such as "#7289da", or a function that returns a string.',
  });
}
