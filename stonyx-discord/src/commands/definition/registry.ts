import { nameClaims } from '@stonyx/internal';
import { ComponentRoutes, toComponentRoute } from '../components/routes.ts';
import type { Settings } from '../../runtime/config.ts';
import { inFile } from '../../core/errors.ts';
import { appRoute, type Route } from '../pipeline/route.ts';
import { checkCommand } from '../../features/registration/check.ts';
import { addWords, compile } from './compile.ts';
import type { CommandSettings, CommandType, Definition } from './define.ts';
import { kindOf } from './kind.ts';
import type { Drafts } from '../../runtime/app/load-commands.ts';
import type { CommandNode } from './node.ts';

export const BUILT_IN = 'built-in';

/** Every command and component of one version of the app. It is checked whole, and never changed. */
export class Registry {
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

  constructor(drafts: Drafts, builtIns: readonly Definition[], settings: Settings, hasPrefix = false) {
    this.root = appRoute(settings);
    this.#add(drafts, settings);
    addWords(this.words, this.commands);

    // A built-in answers text only in an app that reads messages anyway, and in the channel: it holds no secrets.
    const readsText = this.words.size > 0 || hasPrefix;
    const own = this.commands.length;
    const commands = builtIns
      .filter(definition => kindOf(definition) === 'command')
      .map(origin => ({
        origin,
        command: origin as CommandSettings,
        name: (origin as CommandSettings).name ?? '',
      }))
      .filter(({ name }) => !this.find('slash', name) && !this.words.has(name))
      .map(({ origin, command, name }) => ({
        settings: { ...command, text: readsText && command.text ? { ephemeral: false } : false },
        defaultName: name,
        file: BUILT_IN,
        category: undefined,
        children: [],
        origin,
      }));
    const components = builtIns
      .filter(each => kindOf(each) === 'component')
      .map(definition => ({ definition, file: BUILT_IN }));
    this.#add({ commands, components }, settings);
    addWords(this.words, this.commands.slice(own));
  }

  find(type: CommandType, name: string): CommandNode | undefined {
    return this.#byType[type].get(name);
  }

  #add({ commands, components }: Drafts, settings: Settings): void {
    const claims = {
      slash: nameClaims('command'),
      user: nameClaims('user menu'),
      message: nameClaims('message menu'),
    };
    for (const draft of commands) {
      const node = compile(draft, { settings, root: this.root, components: this.components });
      if (!node) continue;
      claims[node.type](node.name, node.file);
      this.commands.push(node);
      if (!node.isSlash) continue;
      checkCommand(node);
      this.#byType[node.type].set(node.name, node);
    }
    for (const { definition, file } of components)
      this.components.add(
        inFile(file, () => toComponentRoute(Reflect.get(definition, 'id'), definition, this.root, file)),
      );
  }
}
