// Discord keeps one list of commands for each scope, and a bulk write replaces all of it. The entry and the bot
// both register, so each is shown only its own part of the list, and can change only that.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { ignore, isRecord, withDeadline } from '@stonyx/internal';
import { REST, RequestMethod, type InternalRequest } from 'discord.js';
import { changedFields, writable } from '../../features/registration/difference.ts';
import { COMMAND_TYPES, type Payload } from '../../features/registration/payload.ts';

export interface CommandName {
  type: keyof typeof COMMAND_TYPES;
  name: string;
}

type Send = (request: InternalRequest) => Promise<unknown>;

const COMMAND_LIST = /^\/applications\/[^/]+(\/guilds\/\d+)?\/commands$/;
/** How long the boot waits for the entry's registration, which a rate limit can hold up for hours. */
const MAX_BOOT_WAIT_MS = 10_000;
// oxlint-disable-next-line typescript/unbound-method
const { request: sendAsIs } = REST.prototype;

/** The entry may give builders, and may leave out the type of a slash command. */
function keyOf(command: unknown): string {
  const json: unknown = JSON.parse(JSON.stringify(command) ?? 'null');
  return isRecord(json) ? JSON.stringify([json.type ?? COMMAND_TYPES.slash, json.name]) : '';
}

async function read(send: Send, request: InternalRequest): Promise<Payload[]> {
  const query = new URLSearchParams({ with_localizations: 'true' });
  return (await send({ ...request, method: RequestMethod.Get, body: undefined, query })) as Payload[];
}

export class SharedCommands {
  /** The commands that our files have had in this run, so that one whose file is deleted is still ours to remove. */
  readonly #ours = new Set<string>();
  /** The last request for each scope. The next one follows it, since a write depends on the read before it. */
  readonly #underWay = new Map<string, Promise<unknown>>();
  readonly #restores: (() => void)[] = [];
  #installs: number[] | undefined;
  #onWrite: () => void = ignore;
  /** Resolves when the entry first registers a command. */
  readonly firstWrite = new Promise<void>(resolve => (this.#onWrite = resolve));

  constructor(commands: readonly CommandName[]) {
    this.claim(commands);
  }

  claim(commands: readonly CommandName[]): void {
    for (const { type, name } of commands) this.#ours.add(keyOf({ type: COMMAND_TYPES[type], name }));
  }

  /** Covers `commands.set()`, `client.rest` and every `new REST()` in the process. */
  start(copies: Iterable<typeof REST>): void {
    const take = this.#take.bind(this);
    for (const { prototype } of copies) {
      // oxlint-disable-next-line typescript/unbound-method
      const { request: original } = prototype;
      prototype.request = function (request) {
        return take(each => original.call(this, each), request, false);
      };
      this.#restores.push(() => (prototype.request = original));
    }
  }

  stop(): void {
    for (const restore of this.#restores.splice(0)) restore();
  }

  /** Makes this the client through which the bot's own registration goes. */
  forBot(rest: REST, installs: number[]): REST {
    this.#installs = installs;
    rest.request = request => this.#take(each => sendAsIs.call(rest, each), request, true);
    return rest;
  }

  /** Resolves once the registration that the entry began at `ready` has ended. */
  async settled(): Promise<void> {
    const untilIdle = async (): Promise<void> => {
      while (this.#underWay.size > 0) await Promise.all(this.#underWay.values()).then(() => nextTurn());
    };
    await withDeadline(untilIdle(), MAX_BOOT_WAIT_MS, ignore);
  }

  #take(send: Send, request: InternalRequest, isBots: boolean): Promise<unknown> {
    const match = COMMAND_LIST.exec(request.fullRoute);
    if (!match) return send(request);
    const [, scope = ''] = match;
    const result = (this.#underWay.get(scope) ?? Promise.resolve()).then(() =>
      isBots ? this.#sendForBot(send, request) : this.#sendForEntry(send, request),
    );
    const ended: Promise<unknown> = result
      .catch(ignore)
      .then(() => this.#underWay.get(scope) === ended && this.#underWay.delete(scope));
    this.#underWay.set(scope, ended);
    // The entry gets a promise of its own, so that a failure which it does not handle is still reported.
    return result.then(answer =>
      Array.isArray(answer) ? answer.filter(each => this.#isOurs(each) === isBots) : answer,
    );
  }

  #isOurs(command: unknown): boolean {
    return this.#ours.has(keyOf(command));
  }

  async #sendForEntry(send: Send, request: InternalRequest): Promise<unknown> {
    const { method, body } = request;
    if (method !== RequestMethod.Get && [body].flat().length > 0) this.#onWrite();
    if (method === RequestMethod.Put && Array.isArray(body) && this.#ours.size > 0) {
      const kept = (await read(send, request)).filter(each => this.#isOurs(each)).map(writable);
      const own: unknown[] = body.filter(each => !this.#isOurs(each));
      return send({ ...request, body: [...own, ...kept] });
    }
    if (method !== RequestMethod.Post || !this.#isOurs(body)) return send(request);
    return (await read(send, request)).find(each => keyOf(each) === keyOf(body)) ?? send(request);
  }

  /** Writes one command at a time, so that not even a deploy script that runs at this moment loses any. */
  async #sendForBot(send: Send, request: InternalRequest): Promise<unknown> {
    if (request.method !== RequestMethod.Put) return send(request);
    const wanted = request.body as Payload[];
    const stored = (await read(send, request)).filter(each => this.#isOurs(each));
    for (const old of stored) {
      if (wanted.some(each => keyOf(each) === keyOf(old))) continue;
      const { id } = old as Payload & { id: string };
      await send({ method: RequestMethod.Delete, fullRoute: `${request.fullRoute}/${id}` });
    }
    for (const body of wanted) {
      const old = stored.find(each => keyOf(each) === keyOf(body));
      const installs = request.fullRoute.includes('/guilds/') ? undefined : this.#installs;
      if (old && changedFields(body, old, installs).length === 0) continue;
      await send({ ...request, method: RequestMethod.Post, body });
    }
    return wanted;
  }
}
