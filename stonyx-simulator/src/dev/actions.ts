import { didYouMean, describeError, codeOf, printable } from '@stonyx/internal';
import type { Supervisor } from '../app/supervisor.ts';
import { invalidInput } from '../errors.ts';
import { DEV_PEOPLE, placeOf, textChannels } from './people.ts';
import { BOT_IS_DOWN } from './reminders.ts';
import { paint, type Screen } from './screen.ts';
import type { TerminalUser } from './terminal-user.ts';
import { readWorker } from './worker-line.ts';

interface Action {
  usage?: string;
  about: string;
  /** True when a bot that is not a Stonyx app has no use for it. */
  needsApp?: true;
  /** Returns false when the action failed. */
  run(argument: string): unknown;
}

function columns(rows: [string, string][]): string {
  const width = Math.max(0, ...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${paint('dim', right)}`).join('\n');
}

/** What can be typed at the prompt of `stonyx dev`, or given to `--run`. */
export class Actions {
  readonly #terminalUser: TerminalUser;
  readonly #screen: Screen;
  readonly #supervisor: Supervisor;
  readonly #table: Map<string, Action>;
  #hasExplainedMessages = false;

  constructor(terminalUser: TerminalUser, supervisor: Supervisor, screen: Screen, quit: () => void) {
    this.#terminalUser = terminalUser;
    this.#screen = screen;
    this.#supervisor = supervisor;
    const select = (argument: string): Promise<boolean> => {
      const [id = ''] = argument.split(/\s/, 1);
      return terminalUser.select(id, argument.slice(id.length).trim());
    };
    const listWorkers = (): void => {
      const rows = [...supervisor.workers].map(([name, { pid, ending }]): [string, string] => [
        name,
        ending === undefined
          ? `${supervisor.activity.workers.get(name)?.state ?? 'connecting'}, process ${pid}`
          : 'stopped',
      ]);
      screen.print(columns(rows) || '  There are no workers.');
    };
    // The person starts in the server, but may be in a DM by the time they ask.
    const { guild } = terminalUser.person.channel;
    const listChannels = (): void => {
      const rows = (guild ? textChannels(guild) : []).map((channel): [string, string] => [
        printable(placeOf(channel), Infinity),
        channel.id,
      ]);
      screen.print(`${columns(rows)}\n  dm`);
    };
    const startWorker = (argument: string): Promise<string> => {
      const { name, ...options } = readWorker(argument, ':start gpu1 gpu=true');
      return supervisor.startWorker(name, options);
    };
    this.#table = new Map(
      Object.entries<Action>({
        ':click': { usage: '<label>', about: 'Click a button', run: label => terminalUser.click(label) },
        ':select': { usage: '<id> <value>', about: 'Pick in a select; commas separate several', run: select },
        ':submit': {
          usage: '[field:value]...',
          about: 'Answer the open form',
          run: answers => terminalUser.submit(answers),
        },
        ':as': {
          usage: '<name>',
          about: `Act as ${DEV_PEOPLE.map(({ name }) => name).join(', ')} or anyone new`,
          run: name => terminalUser.become(name),
        },
        ':in': {
          usage: '<channel>',
          about: 'Move to a channel, a thread or dm',
          run: place => terminalUser.moveTo(place),
        },
        ':channels': { about: 'List the channels and threads, with their ids', run: listChannels },
        ':workers': { about: 'List the workers', run: listWorkers, needsApp: true },
        ':start': {
          usage: '[worker] [key=value]...',
          about: 'Start a worker, with these labels',
          run: startWorker,
          needsApp: true,
        },
        ':stop': {
          usage: '<worker>',
          about: 'Stop a worker after its jobs',
          run: name => supervisor.endWorker(name, 'stop'),
          needsApp: true,
        },
        ':kill': {
          usage: '<worker>',
          about: 'End a worker at once, like a crash',
          run: name => supervisor.endWorker(name, 'kill'),
          needsApp: true,
        },
        ':schedule': {
          usage: '<name>',
          about: 'Run a schedule now',
          run: name => supervisor.runSchedule(name),
          needsApp: true,
        },
        ':restart': {
          about: 'Restart the bot, after a change of config',
          run: () => supervisor.restartBot('stop'),
        },
        ':help': { about: 'Show this', run: () => this.#showHelp() },
        ':quit': { about: 'Stop everything, as Ctrl-C does', run: quit },
      }).filter(([, { needsApp }]) => !(needsApp && supervisor.foreignBot)),
    );
  }

  /** Resolves with whether it went well. A mistake is printed, not thrown. */
  async perform(line: string, { needsReply = false } = {}): Promise<boolean> {
    const isMessage = !/^(\/|:\w+(\s|$))/.test(line);
    try {
      if (isMessage || line.startsWith('/')) return await this.#terminalUser.send(line);
      const [name = ''] = line.split(/\s/, 1);
      const argument = line.slice(name.length).trim();
      const action = this.#table.get(name);
      if (!action)
        throw invalidInput(`There is no ${name}.`, didYouMean(name, this.#table.keys()) ?? 'Type :help.');
      if (!argument && action.usage?.startsWith('<')) throw invalidInput(`Write ${name} ${action.usage}.`);
      return (await action.run(argument)) !== false;
    } catch (error) {
      if (isMessage && !needsReply && codeOf(error) === 'WAIT_TIMEOUT') {
        this.#explainSilence();
        return true;
      }
      const isBotDown = codeOf(error) === 'NOT_CONNECTED' && this.#supervisor.bot?.ending !== undefined;
      if (codeOf(error) !== 'SIMULATOR_CLOSED')
        this.#screen.print(paint('red', isBotDown ? BOT_IS_DOWN : describeError(error)));
      return false;
    }
  }

  /** The completions of a partly typed line. */
  completions(line: string): string[] {
    const { commands, places } = this.#terminalUser;
    if (line.startsWith(':in '))
      return places.map(place => `:in ${place}`).filter(each => each.startsWith(line));
    const current = commands.find(({ path }) => line.startsWith(`/${path} `));
    const start = line.slice(0, line.lastIndexOf(' ') + 1);
    const candidates = current
      ? current.options
          .filter(({ name }) => !start.includes(` ${name}:`))
          .map(({ name }) => `${start}${name}:`)
      : [...commands.map(({ path }) => `/${path} `), ...this.#table.keys()];
    return candidates.filter(candidate => candidate.startsWith(line));
  }

  /** Explains once why a message got no reply, in case the person meant "help" or "quit" as an action. */
  #explainSilence(): void {
    if (this.#hasExplainedMessages) return;
    this.#hasExplainedMessages = true;
    this.#screen.print(
      paint(
        'dim',
        'That was sent as a message, and the bot did not reply. Type :help for the commands, or :quit.',
      ),
    );
  }

  #showHelp(): void {
    const commands = this.#terminalUser.commands.map(({ path, options, description }): [string, string] => [
      [`/${path}`, ...options.map(({ name, required }) => (required ? `${name}:` : `[${name}:]`))].join(' '),
      description,
    ]);
    const actions = [...this.#table].map(([name, { usage, about }]): [string, string] => [
      `${name} ${usage ?? ''}`,
      about,
    ]);
    this.#screen.print(
      `${columns(commands)}\n\n${columns([['anything else', 'Is sent as a message'], ...actions])}`,
    );
  }
}
