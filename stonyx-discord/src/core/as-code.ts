import { printable } from '@stonyx/internal';

/** Cuts text to a length in UTF-16 units, without leaving half a character. */
export function shorten(text: string, maxLength: number): string {
  return text.length > maxLength ? `${text.slice(0, maxLength - 1).replace(/[\ud800-\udbff]$/, '')}…` : text;
}

/** Shows anyone's text as one span of inline code, where mentions and Markdown do nothing. */
export function asCode(text: string, maxLength = 80): string {
  const line = printable(shorten(text, maxLength).replace(/\s/g, ' '), maxLength).replaceAll('`', 'ˋ');
  return `\`${line.trim() ? line : '""'}\``;
}
