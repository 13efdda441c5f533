import { commandWording } from '../commands/wording.ts';
import type { MessageKey } from '../core/wording.ts';
import { dialogWording } from '../features/dialogs/wording.ts';
import { helpWording } from '../features/help/wording.ts';
import { relayWording } from '../features/relay/wording.ts';
import { serverSettingsWording } from '../features/server-settings/wording.ts';
import { textWording } from '../features/text-commands/wording.ts';
import { optionWording } from '../options/wording.ts';
import { replyWording } from '../replies/wording.ts';

type Catalogue = typeof replyWording &
  typeof optionWording &
  typeof commandWording &
  typeof textWording &
  typeof dialogWording &
  typeof helpWording &
  typeof relayWording &
  typeof serverSettingsWording;

/** Everything that the bot says by itself. `discord.messages` and `discord.translations` replace entries. */
export const catalogue: Catalogue = {
  ...replyWording,
  ...optionWording,
  ...commandWording,
  ...textWording,
  ...dialogWording,
  ...helpWording,
  ...relayWording,
  ...serverSettingsWording,
} satisfies Record<MessageKey, string>;
