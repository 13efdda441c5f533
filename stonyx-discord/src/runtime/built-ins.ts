import type { Definition } from '../commands/define.ts';
import type { Settings } from '../config/settings.ts';
import { helpCommand } from '../help/help-command.ts';
import type { Translate } from '../messages/catalogue.ts';

/** The commands and components that the settings switch on. */
export function builtIns(settings: Settings, t: Translate): Definition[] {
  return settings.help ? [helpCommand(t)] : [];
}
