export const SECRET_MASK = '[secret]';

/** Hiding a shorter value would garble ordinary words. */
const MIN_SECRET_LENGTH = 8;
const URL_PASSWORD = /(\b[a-z]{2,10}:\/\/[^\s:/@]{0,100}:)[^\s/]{1,500}@/gi;

// Process-wide on purpose: a secret must stay out of every logger in the process.
const secrets = new Set<string>();

export function concealSecret(secret: unknown): void {
  if (typeof secret === 'string' && secret.length >= MIN_SECRET_LENGTH) secrets.add(secret);
}

/** Removes every concealed secret, and the password of any URL. */
export function redact(text: string): string {
  let safe = text;
  for (const secret of secrets) safe = safe.replaceAll(secret, SECRET_MASK);
  return safe.replace(URL_PASSWORD, `$1${SECRET_MASK}@`);
}
