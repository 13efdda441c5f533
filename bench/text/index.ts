// The time to parse must grow in step with the length, for ordinary text and for the worst.
import { parseArguments, usage } from '@stonyx/discord/text';
import { printTable, ratio } from '../support/report.ts';
import { interleavedMedians, isQuick } from '../support/rounds.ts';

const LENGTHS = ['400', '4000', '40000'] as const;
const CHARACTERS_PER_ROUND = isQuick ? 80_000 : 4_000_000;
const UNITS = {
  'Plain words': 'green tea ',
  'Quoted words': '“green tea” ',
  'Quotes that never close': '"a «b \'c ',
  'Names that are not options': 'key="a b" ',
  Backslashes: '\\',
};
const options = usage('<count:integer> [loud:boolean] <text:string...>');

async function measure(unit: string, length: number): Promise<{ microseconds: number }> {
  const text = `2 yes "${unit.repeat(length)}`.slice(0, length);
  const repeats = CHARACTERS_PER_ROUND / length;
  const startedAt = performance.now();
  for (let count = 0; count < repeats; count++) await parseArguments(options, text);
  return { microseconds: ((performance.now() - startedAt) * 1000) / repeats };
}

const rows: (string | number)[][] = [];
for (const [name, unit] of Object.entries(UNITS)) {
  await measure(unit, 4000);
  const medians = await interleavedMedians(LENGTHS, length => measure(unit, Number(length)));
  const times = LENGTHS.map(length => medians[length].microseconds);
  rows.push([name, ...times, ratio(medians[40000].microseconds / 40_000, medians[400].microseconds / 400)]);
}
printTable(
  'Parsing a text command (microseconds)',
  ['Input', '400 characters', '4,000', '40,000', 'Cost of a character, longest over shortest (1x is linear)'],
  rows,
);
