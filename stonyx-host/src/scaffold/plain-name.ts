/** Leaves room for a suffix within the limits of npm (214) and systemd (255). */
const MAX_LENGTH = 200;

/** Turns any text into a name that npm, systemd and a shell all take as it is. */
export function plainName(text: string): string {
  const words = text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .match(/[a-z\d]+/g);
  return words?.join('-').slice(0, MAX_LENGTH) ?? 'app';
}
