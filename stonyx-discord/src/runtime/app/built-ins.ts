import type { Definition } from '../../commands/definition/define.ts';
import type { BotConfig } from '../config.ts';
import { invalidDefinition } from '../../core/errors.ts';
import { dialogButton } from '../../features/dialogs/dialog-button.ts';
import { helpCommand } from '../../features/help/help-command.ts';
import type { Translate } from '../../core/wording.ts';
import { cancelButton, choiceButton, workersCommand } from '../../features/relay/built-ins.ts';
import type { SettingField } from '../../features/server-settings/schema.ts';
import { settingsCommand } from '../../features/server-settings/settings-command.ts';

/** The commands and components that the settings switch on. */
export function builtIns(config: BotConfig, t: Translate, settingFields: SettingField[]): Definition[] {
  if (config.settingsCommand && settingFields.length === 0) {
    throw invalidDefinition(
      'discord.settingsCommand is on, but the app declares no settings.',
      'Default-export defineSettings({ ... }) from discord-settings.ts.',
    );
  }
  return [
    cancelButton,
    choiceButton,
    dialogButton,
    ...(config.help ? [helpCommand(t)] : []),
    ...(config.settingsCommand ? [settingsCommand] : []),
    ...(config.workersCommand ? [workersCommand] : []),
  ];
}
