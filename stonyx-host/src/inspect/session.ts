import { describeError, didYouMean, redact, SECRET_MASK } from '@stonyx/internal';
import { inspectSafely } from '../log/format.ts';
import {
  InputError,
  parseArguments,
  parseValue,
  usageOf,
  type ArgumentsOf,
  type ArgumentTypes,
} from './arguments.ts';
import { getPath, reachesSecret, readPath, setPath } from './paths.ts';

export interface ConsoleCommand<State, Types = ArgumentTypes> {
  description?: string;
  args?: Types;
  /** The console prints whatever this returns. */
  run(args: ArgumentsOf<Types>, state: State): unknown;
}

interface ConsoleAction {
  usage: string;
  description: string;
  run(text: string): unknown;
}

function show(value: unknown): string {
  return inspectSafely(value, 3);
}

/** Runs the lines that are typed during one pause. It does no I/O of its own. */
export class ConsoleSession<State extends object> {
  hasQuit = false;
  readonly #state: State;
  readonly #actions = new Map<string, ConsoleAction>([
    [
      'show',
      { usage: '[path]', description: 'Print the state, or a part of it', run: text => this.#show(text) },
    ],
    [
      'set',
      {
        usage: '<path> <value>',
        description: 'Change a value, given as JSON or plain text',
        run: text => this.#set(text),
      },
    ],
    ['help', { usage: '', description: 'List the commands', run: () => this.#help() }],
    [
      'quit',
      { usage: '', description: 'Resume with the changed state', run: () => void (this.hasQuit = true) },
    ],
  ]);

  constructor(state: State, commands: Record<string, ConsoleCommand<State>> = {}) {
    this.#state = state;
    for (const [name, command] of Object.entries(commands)) {
      if (this.#actions.has(name)) throw new TypeError(`The console already has a command called "${name}".`);
      this.#actions.set(name, {
        usage: usageOf(command.args),
        description: command.description ?? '',
        run: text => command.run(parseArguments(text, command.args) as ArgumentsOf<ArgumentTypes>, state),
      });
    }
  }

  /** Runs a line and returns what to print. It never rejects. */
  async run(line: string): Promise<string | undefined> {
    const [, name, text = ''] = /^(\S+)\s*(.*)$/s.exec(line.trim()) ?? [];
    if (!name || this.hasQuit) return undefined;
    const action = this.#actions.get(name);
    if (!action)
      return redact(`Unknown command "${name}". ${didYouMean(name, this.#actions.keys()) ?? 'Type help.'}`);
    try {
      const result = await action.run(text);
      return result === undefined ? undefined : redact(typeof result === 'string' ? result : show(result));
    } catch (error) {
      return redact(
        error instanceof InputError
          ? `${error.message}\nUsage: ${name} ${action.usage}`
          : describeError(error),
      );
    }
  }

  /**
   * Returns the completions of a partly typed line: command names, or paths of the state after `show` and
   * `set`.
   */
  complete(line: string): string[] {
    const [, command, parent = ''] = /^((?:show|set) )([\w.]+\.)?\w*$/.exec(line) ?? [];
    const value = getPath(this.#state, parent.split('.').filter(Boolean));
    const keys = typeof value === 'object' && value !== null ? Object.keys(value) : [];
    const lines = command ? keys.map(key => command + parent + key) : [...this.#actions.keys()];
    return lines.filter(candidate => candidate.startsWith(line));
  }

  #show(text: string): string {
    const { keys, rest } = readPath(text);
    if (rest) throw new InputError('Give one path.');
    return this.#showPath(keys);
  }

  #set(text: string): string {
    const { keys, rest } = readPath(text);
    if (keys.length === 0 || !rest) throw new InputError('Give a path and a value.');
    setPath(this.#state, keys, parseValue(rest));
    return this.#showPath(keys);
  }

  #showPath(keys: string[]): string {
    const value = getPath(this.#state, keys);
    return show(value && reachesSecret(this.#state, keys) ? SECRET_MASK : value);
  }

  #help(): string {
    const rows = [...this.#actions].map(
      ([name, { usage, description }]) => [`${name} ${usage}`, description] as const,
    );
    const width = Math.max(...rows.map(([call]) => call.length));
    return rows.map(([call, description]) => `${call.padEnd(width)}  ${description}`.trimEnd()).join('\n');
  }
}
