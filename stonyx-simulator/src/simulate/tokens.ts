import { SECRET_MASK } from '@stonyx/internal';

/** A bot's token: its id in base 64, a time and a signature. */
export const TOKEN_PATTERN = /[MNO][\w-]{22,26}\.[\w-]{6,7}\.[\w-]{27,}/;

export function hideTokens(text: string): string {
  return text.replace(new RegExp(TOKEN_PATTERN, 'g'), SECRET_MASK);
}

/** The id of the bot whose token comes first in the text. */
export function botIdIn(text: string): string | undefined {
  const [encoded = ''] = TOKEN_PATTERN.exec(text)?.[0].split('.') ?? [];
  return /^\d{17,20}$/.exec(Buffer.from(encoded, 'base64').toString())?.[0];
}
