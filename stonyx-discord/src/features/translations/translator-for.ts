import { Guild } from 'discord.js';
import type { Translator, Wording } from '../../core/wording.ts';

/** A locale, a server, an interaction, or anything in a server, such as a message, a member or a channel. */
export type Audience =
  | string
  | Guild
  | { readonly guild: Guild | null; readonly locale?: string | undefined }
  | null
  | undefined;

export function translatorFor(wording: Wording, audience: Audience): Translator {
  if (typeof audience === 'string') return wording.appTranslator(audience);
  if (audience instanceof Guild) return wording.appTranslator(audience.preferredLocale);
  const serverLocale = audience?.guild?.preferredLocale;
  return wording.appTranslator(audience?.locale ?? serverLocale, serverLocale);
}
