/** Takes the token as people paste it: with spaces around it, or "Bot " in front. */
export function parseToken(input: unknown): string | undefined {
  const token = typeof input === 'string' ? input.trim().replace(/^Bot\s+/i, '') : '';
  return /^[!-~]+$/.test(token) ? token : undefined;
}
