import { nameClaims } from '@stonyx/internal';
import { ComponentRoutes, toComponentRoute } from '../components/routes.ts';
import type { CommandConfig } from '../command-config.ts';
import { inFile } from '../../core/errors.ts';
import { appRoute, type Route } from '../pipeline/route.ts';
import { addWords, compile } from './compile.ts';
import type { CommandSettings, CommandType, Definition } from './define.ts';
import { kindOf } from './kind.ts';
import { addLocalWords } from './local-names.ts';
import type { CommandTexts } from './localize.ts';
import type { CommandNode, Draft, Drafts } from './node.ts';

export const BUILT_IN = 'built-in';

/**
 * A built-in is a text command only if the app reads messages anyway. It holds no secrets, so it answers in
 * the channel.
 */
function builtInDraft(origin: Definition, readsText: boolean): Draft {
  const command = origin as CommandSettings;
  return {
    settings: { ...command, text: readsText && command.text ? { ephemeral: false } : false },
    defaultName: command.name ?? '',
    file: BUILT_IN,
    category: undefined,
    children: [],
    origin,
  };
}

/** Every command and component of one version of the app. It never changes: a reload builds a new one. */
export class CommandRegistry {
  /** What an unknown command falls back to. */
  readonly root: Route;
  readonly commands: CommandNode[] = [];
  readonly components = new ComponentRoutes();
  /** The text commands, by name and alias. */
  readonly words = new Map<string, CommandNode>();
  readonly #byType: Record<CommandType, Map<string, CommandNode>> = {
    slash: new Map(),
    user: new Map(),
    message: new Map(),
  };

  constructor(
    drafts: Drafts,
    builtIns: readonly Definition[],
    config: CommandConfig,
    hasPrefix = false,
    texts?: CommandTexts,
  ) {
    this.root = appRoute(config);
    this.#add(drafts, config, texts);
    addWords(this.words, this.commands);

    const ownCount = this.commands.length;
    const readsText = this.words.size > 0 || hasPrefix;
    // A command of the app's own wins over a built-in with the same name.
    const commands = builtIns
      .filter(definition => kindOf(definition) === 'command')
      .map(definition => builtInDraft(definition, readsText))
      .filter(({ defaultName }) => !this.find('slash', defaultName) && !this.words.has(defaultName));
    const components = builtIns
      .filter(each => kindOf(each) === 'component')
      .map(definition => ({ definition, file: BUILT_IN }));
    this.#add({ commands, components }, config, texts);
    addWords(this.words, this.commands.slice(ownCount));
    addLocalWords(this.words);
  }

  find(type: CommandType, name: string): CommandNode | undefined {
    return this.#byType[type].get(name);
  }

  #add({ commands, components }: Drafts, config: CommandConfig, texts: CommandTexts | undefined): void {
    const claims = {
      slash: nameClaims('command'),
      user: nameClaims('user menu'),
      message: nameClaims('message menu'),
    };
    for (const draft of commands) {
      const node = compile(draft, { config, root: this.root, components: this.components, texts });
      if (!node) continue;
      this.commands.push(node);
      if (!node.isSlash) continue;
      claims[node.type](node.name, node.file);
      this.#byType[node.type].set(node.name, node);
    }
    for (const { definition, file } of components)
      this.components.add(
        inFile(file, () => toComponentRoute(Reflect.get(definition, 'id'), definition, this.root, file)),
      );
  }
}
