import { isRecord, withDeadline, type Logger } from '@stonyx/internal';
import {
  BaseInteraction,
  Events,
  type ChatInputCommandInteraction,
  type Client,
  type Interaction,
} from 'discord.js';
import type { Responders } from '../replies/responders.ts';
import type { Routing } from './compat-config.ts';
import { OwnHandler } from './own-handler.ts';
import type { Handler } from './parameters.ts';
import { OWN_LOADER } from './report.ts';
import { commandKind, type Piece, type PieceKind } from './shapes.ts';
import { codeOfFunction } from './source.ts';

/** How long a command waits for a handler that may refuse it. After that it fails. */
const MAX_CHECK_MS = 30_000;

/** A listener of the app's that may run or refuse a command. */
export interface Decider {
  handler: OwnHandler;
  run(interaction: Interaction): unknown;
}

/** One interaction's way through the app's handlers. */
interface Turn {
  piece: Piece;
  deciders: Decider[];
  /** Our own checks have passed, so the piece may run. */
  isOpen: boolean;
  running: Promise<unknown> | undefined;
}

interface Router {
  route(interaction: Interaction): void;
  knows(interaction: ChatInputCommandInteraction): boolean;
}

export function keyOf(kind: PieceKind, name: string): string {
  return `${kind} ${name}`;
}

/** Looks an interaction up in a table whose keys come from `keyOf`. Most apps have an empty one. */
export function findFor<Value>(
  interaction: Interaction,
  table: ReadonlyMap<string, Value>,
): Value | undefined {
  if (table.size === 0) return undefined;
  if ('commandName' in interaction)
    return table.get(keyOf(commandKind(interaction.commandType), interaction.commandName));
  const kind = interaction.isModalSubmit() ? 'modal' : interaction.isButton() ? 'button' : 'select';
  return table.get(keyOf(kind, interaction.customId)) ?? table.get(keyOf('component', interaction.customId));
}

/**
 * Orders the bot and the app's own interactionCreate handlers, so that no check is passed over and nothing
 * runs twice. Our checks come first. Then those handlers get the interaction. Last, the bot runs the piece,
 * unless a handler has answered or is the one that runs it.
 */
export class HandOver {
  readonly #routing: Routing;
  readonly #log: Logger;
  readonly #turns = new WeakMap<object, Turn>();
  /** The interactions that the deciders get from here, and not from the client. */
  readonly #held = new WeakSet<object>();
  readonly #listeners = new WeakMap<object, OwnHandler | undefined>();
  readonly #refused = new Set<string>();
  #pieces = new Map<string, Piece>();
  #deciders: Decider[] = [];
  #responders: Responders | undefined;

  constructor(routing: Routing, log: Logger) {
    this.#routing = routing;
    this.#log = log;
  }

  use(pieces: readonly Piece[], deciders: Decider[]): void {
    this.#pieces = new Map(pieces.map(piece => [keyOf(piece.kind, piece.name), piece]));
    this.#deciders = deciders;
  }

  isHeld(interaction: unknown): boolean {
    return isRecord(interaction) && this.#held.has(interaction);
  }

  /** Treats a listener that `discord.onClient` added as one that may refuse, whatever its text shows. */
  waitFor(listener: object): void {
    this.#listeners.set(
      listener,
      new OwnHandler(
        'discord.onClient',
        'interactionCreate',
        [codeOfFunction(listener)],
        this.#pieces.values(),
      ),
    );
  }

  /** Takes the client's interactions before any listener does, since a listener cannot hold back the others. */
  attach(
    client: Client,
    router: Router,
    responders: Responders,
    isOurs: (listener: object) => boolean,
  ): void {
    this.#responders = responders;
    const emit = client.emit.bind(client) as (event: string | symbol, ...args: unknown[]) => boolean;
    const pass = (interaction: Interaction): boolean => {
      router.route(interaction);
      return emit(Events.InteractionCreate, interaction);
    };
    const take = (interaction: Interaction): boolean => {
      const piece = findFor(interaction, this.#pieces);
      const isUnknown = !piece && interaction.isChatInputCommand() && !router.knows(interaction);
      if (!piece && !isUnknown) return pass(interaction);
      const listeners = client.rawListeners(Events.InteractionCreate) as Handler[];
      const handlers = listeners.map(listener => (isOurs(listener) ? undefined : this.#read(listener)));
      const deciders = this.#deciders.concat(
        listeners.flatMap((listener, at) => {
          const handler = handlers[at];
          return handler ? [{ handler, run: given => listener.call(client, given) }] : [];
        }),
      );
      const isHeld = piece ? this.#begin(interaction, piece, deciders) : deciders.length > 0;
      if (!isHeld) return pass(interaction);
      this.#held.add(interaction);
      if (piece) router.route(interaction);
      else void this.#offer(interaction, deciders, router, responders);
      for (const listener of listeners.filter((_, at) => !handlers[at]))
        attempt(() => listener.call(client, interaction)).catch((error: unknown) =>
          emit(Events.Error, error),
        );
      return true;
    };
    client.emit = (event: string | symbol, ...args: unknown[]): boolean =>
      event === 'interactionCreate' && args[0] instanceof BaseInteraction
        ? take(args[0] as Interaction)
        : emit(event, ...args);
  }

  /** The pipeline calls this in place of the piece's handler, once our own checks have passed. */
  run(interaction: Interaction | null, run: () => unknown, isAnswered: () => Promise<boolean>): unknown {
    const turn = interaction && this.#turns.get(interaction);
    return turn ? this.#take(interaction, turn, run, isAnswered) : run();
  }

  /** A handler of the app calls a command from one of the client's tables. Only the first call counts. */
  runForApp(interaction: object, run: () => unknown): unknown {
    const turn = this.#turns.get(interaction);
    if (!turn?.isOpen || turn.running) return undefined;
    turn.running = attempt(run);
    return turn.running;
  }

  /** Says, once for each command, that a message was kept from running it. */
  refuseMessage(name: string): Promise<void> {
    if (!this.#refused.has(name))
      this.#log.warn(
        `A message handler found the slash command /${name} in a table that the bot filled. It was not run, since that would pass over its permissions. Fill that table with your prefix commands in discord.onClient. ${OWN_LOADER}`,
      );
    this.#refused.add(name);
    return Promise.resolve();
  }

  #read(listener: Handler & { listener?: unknown }): OwnHandler | undefined {
    if (!this.#listeners.has(listener)) {
      const code = codeOfFunction(listener.listener ?? listener);
      const handler = new OwnHandler(
        'A listener on the client',
        'interactionCreate',
        [code],
        this.#pieces.values(),
      );
      // A collector's listener is a bound function, which shows no code.
      const mayDecide = this.#routing === 'app' ? !code.includes('[native code]') : handler.mayRefuse;
      this.#listeners.set(listener, mayDecide ? handler : undefined);
    }
    return this.#listeners.get(listener);
  }

  #begin(interaction: Interaction, piece: Piece, all: Decider[]): boolean {
    const runsIt = ({ handler }: Decider): boolean => this.#routing === 'app' || handler.runs(piece);
    if (interaction.isAutocomplete()) {
      const completes = (each: Decider): boolean => runsIt(each) && /autocomplete/i.test(each.handler.code);
      if (this.#routing === 'bot' || !piece.origin.autocomplete || !all.some(completes)) return false;
    } else if (all.length === 0 && this.#routing !== 'app') return false;
    const deciders = this.#routing === 'bot' ? all.filter(each => !runsIt(each)) : all;
    this.#turns.set(interaction, { piece, deciders, isOpen: false, running: undefined });
    return true;
  }

  async #take(
    interaction: Interaction,
    turn: Turn,
    run: () => unknown,
    isAnswered: () => Promise<boolean>,
  ): Promise<unknown> {
    const { piece, deciders } = turn;
    const isAppsOwn = this.#routing === 'app' || deciders.some(({ handler }) => handler.runs(piece));
    turn.isOpen = true;
    const checks = Promise.all(
      deciders.map(decider =>
        attempt(() => decider.run(interaction)).catch((error: unknown) => {
          // A check that throws has not passed. A handler of buttons alone makes no check of a command.
          const { handler } = decider;
          if (handler.runs(piece) || this.#routing === 'app' || (!isAppsOwn && handler.looksAtCommands))
            throw turn.running ? error : blame(handler, error);
          this.#logFailure(decider, error);
        }),
      ),
    );
    const slow = (): void => {
      if (turn.running) return;
      const files = deciders.map(({ handler }) => handler.file).join(' or ');
      throw new Error(
        `It was not run, because ${files} may refuse it and did not finish in ${MAX_CHECK_MS} ms.`,
      );
    };
    await (isAppsOwn ? checks : withDeadline(checks, MAX_CHECK_MS, slow));
    if (turn.running) {
      // The handler may not have awaited the piece. If it has told the user of the failure, we only log it.
      return turn.running.catch(async (error: unknown) => {
        if (!(await isAnswered())) throw error;
        this.#log.error(`${piece.file.shownPath} failed.`, error);
      });
    }
    if (isAppsOwn && interaction.isRepliable() && this.#responders) {
      const files = deciders.map(({ handler }) => handler.file).join(' and ') || "the app's own handler";
      this.#responders.of(interaction).silenceNote =
        `${piece.file.shownPath} was left to ${files}, and nothing replied, so its user sees "thinking". Check that the handler finds it, and replies when it refuses.`;
    }
    if (isAppsOwn || (await isAnswered())) return undefined;
    return this.runForApp(interaction, run);
  }

  /** A command with no file may be written out in the app's handler, so that gets the first word. */
  async #offer(
    interaction: Interaction,
    deciders: Decider[],
    router: Router,
    responders: Responders,
  ): Promise<void> {
    if (!interaction.isRepliable()) return;
    const responder = responders.of(interaction);
    responders.deadlines.watch(responder);
    const calls = deciders.map(decider =>
      attempt(() => decider.run(interaction)).catch((error: unknown) => this.#logFailure(decider, error)),
    );
    await withDeadline(Promise.all(calls), MAX_CHECK_MS, () => undefined);
    await responder.idle;
    if (responder.owesReply) router.route(interaction);
  }

  #logFailure({ handler }: Decider, error: unknown): void {
    this.#log.error(`The interactionCreate handler failed (${handler.file}).`, error);
  }
}

/** The log names the command's file, although a slip in the handler may have kept that from running at all. */
function blame({ file }: OwnHandler, error: unknown): unknown {
  if (!(error instanceof TypeError || error instanceof ReferenceError)) return error;
  return new Error(`The interactionCreate handler (${file}) threw: ${error.message}`, { cause: error });
}

async function attempt(call: () => unknown): Promise<unknown> {
  return await call();
}
