import { median } from './statistics.ts';

/** `--quick` only checks that a benchmark works: its figures mean nothing. */
export const isQuick = process.argv.includes('--quick');

/**
 * Measures every contender once a round, starting with another each time, so that drift in the
 * machine's speed hits all alike. Returns the median of each figure.
 */
export async function interleavedMedians<Name extends string, Figures extends Record<string, number>>(
  names: readonly Name[],
  measure: (name: Name) => Promise<Figures>,
  rounds = 5,
): Promise<Record<Name, Figures>> {
  const samples = new Map<Name, Figures[]>(names.map(name => [name, []]));
  for (let round = 0; round < (isQuick ? 1 : rounds); round++) {
    const first = round % names.length;
    for (const name of [...names.slice(first), ...names.slice(0, first)])
      samples.get(name)?.push(await measure(name));
  }
  const medians = [...samples].map(([name, all]) => [
    name,
    Object.fromEntries(
      Object.keys(all[0] ?? {}).map(key => [key, median(all.map(figures => figures[key] ?? NaN))]),
    ),
  ]);
  return Object.fromEntries(medians) as Record<Name, Figures>;
}
