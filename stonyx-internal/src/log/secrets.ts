export const SECRET_MASK = '[secret]';

/** A shorter secret is not redacted, because it could match ordinary words in the log. */
const MIN_SECRET_LENGTH = 8;
const URL_PASSWORD = /(\b[a-z]{2,10}:\/\/[^\s:/@]{0,100}:)[^\s/]{1,500}@/gi;

// The set is shared by the whole process, because a secret must stay out of every logger.
const secrets = new Set<string>();

/** Makes `redact` remove this value from text. To hide a property of an object, use `hideSecrets`. */
export function concealSecret(secret: unknown): void {
  if (typeof secret === 'string' && secret.length >= MIN_SECRET_LENGTH) secrets.add(secret);
}

export function isConcealed(value: string | undefined): boolean {
  return value !== undefined && secrets.has(value);
}

/** Removes every concealed secret, and the password of any URL. */
export function redact(text: string): string {
  let safe = text;
  for (const secret of secrets) safe = safe.replaceAll(secret, SECRET_MASK);
  return safe.replace(URL_PASSWORD, `$1${SECRET_MASK}@`);
}
