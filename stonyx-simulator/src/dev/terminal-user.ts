import { readFileSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { didYouMean, messageOf, printable } from '@stonyx/internal';
import type { Outcomes } from '../app/outcomes.ts';
import { CommandKind, runnables, type Runnable } from '../commands/definition.ts';
import { invalidInput } from '../errors.ts';
import type { Exchange, Modal } from '../interactions/exchange.ts';
import { flatten, modalFields } from '../messages/component-tree.ts';
import type { Post } from '../messages/post.ts';
import { slashInput } from '../people/command-input.ts';
import { readFieldValues } from '../people/command-line.ts';
import { visibleCommands } from '../people/command-picker.ts';
import { fieldFromText, picksFromText } from '../people/component-input.ts';
import type { Person } from '../people/person.ts';
import type { Simulator } from '../simulator.ts';
import type { Upload } from '../world/files.ts';
import { DEFAULT_ATTACHMENT_LIMIT } from '../world/user.ts';
import { DEV_PEOPLE, placeOf, personIn, textChannels, withMentions } from './people.ts';
import type { Transcript } from './transcript.ts';

/** How long to wait for a reply to a message. A bot gives no sign when it ignores one. */
const MESSAGE_PATIENCE_MS = 3000;

function readFile(path: string): Upload {
  try {
    const stats = statSync(path);
    if (!stats.isFile() || stats.size > DEFAULT_ATTACHMENT_LIMIT)
      throw new Error('it is not a file of at most 10 MiB');
    return { name: basename(path), data: readFileSync(path) };
  } catch (error) {
    throw invalidInput(`${path} cannot be attached: ${messageOf(error)}.`);
  }
}

/** The person at the terminal: who they are, where, and what they can do there. */
export class TerminalUser {
  #person: Person;
  readonly #simulator: Simulator;
  readonly #outcomes: Outcomes;
  readonly #transcript: Transcript;
  #modal: Modal | undefined;

  constructor(simulator: Simulator, outcomes: Outcomes, transcript: Transcript) {
    this.#simulator = simulator;
    this.#outcomes = outcomes;
    this.#transcript = transcript;
    this.#person = simulator.member(DEV_PEOPLE[0].name);
  }

  /** If the bot has deleted their channel, they are moved to the first one that is left. */
  get person(): Person {
    const { channel } = this.#person;
    if (channel.isDeleted) {
      const [first = this.#person.dm.channel] = textChannels(this.#simulator.guild);
      this.#person = this.#person.in(first);
      this.#transcript.note(
        printable(`#${channel.name} was deleted, so you are now in ${placeOf(first)}.`, Infinity),
      );
    }
    return this.#person;
  }

  get places(): string[] {
    return [
      ...textChannels(this.#simulator.guild).map(channel => printable(placeOf(channel), Infinity)),
      'dm',
    ];
  }

  get commands(): Runnable[] {
    return visibleCommands(this.#simulator.world, this.person.actor)
      .filter(command => command.type === CommandKind.slash)
      .flatMap(runnables);
  }

  become(name: string): void {
    const isNew = !this.#simulator.world.findAccount(name);
    this.#person = personIn(this.#simulator, name, placeOf(this.person.channel));
    if (!isNew) return;
    const slip = didYouMean(
      name,
      DEV_PEOPLE.map(each => each.name),
    );
    this.#transcript.note(`${name} joined as a new member, with no roles.${slip ? ` ${slip}` : ''}`);
  }

  moveTo(place: string): void {
    this.#person = personIn(this.#simulator, this.person.name, place);
  }

  /** Sends a slash command or a message. Like the methods below, it resolves with whether the command succeeded. */
  send(line: string): Promise<boolean> {
    const { world } = this.#simulator;
    if (!line.startsWith('/')) return this.#follow(this.person.say(withMentions(this.#simulator, line)));
    return this.#follow(
      this.person.send(actor => slashInput(world, actor, { line, values: {}, force: false, readFile })),
    );
  }

  click(button: string): Promise<boolean> {
    return this.#follow(this.person.click(this.#newestWith(button), button));
  }

  select(select: string, picks: string): Promise<boolean> {
    const post = this.#newestWith(select);
    const node = flatten(post.message.components).find(each => each.custom_id === select);
    return this.#follow(this.person.select(post, select, picksFromText(node, picks)));
  }

  submit(answers: string): Promise<boolean> {
    const modal = this.#modal;
    if (!modal) throw invalidInput('No form is open.');
    const inputs = new Map(modalFields(modal.components).map(({ input }) => [input.custom_id ?? '', input]));
    const values = readFieldValues(answers, [...inputs.keys()]).map(
      ([name, text]) => [name, fieldFromText(inputs.get(name), text, readFile)] as const,
    );
    const exchange = this.person.submit(modal, Object.fromEntries(values));
    this.#modal = undefined;
    return this.#follow(exchange);
  }

  #newestWith(key: string): Post {
    const posts = [...this.person.channel.posts].filter(
      ({ viewer, message }) => (!viewer || viewer.id === this.person.id) && message.components.length > 0,
    );
    const post =
      posts.findLast(({ message }) =>
        flatten(message.components).some(node => [node.custom_id, node.label].includes(key)),
      ) ?? posts.at(-1);
    if (!post) throw invalidInput('No message here has a button or a select.');
    return post;
  }

  async #follow(exchange: Exchange): Promise<boolean> {
    const verdict = await this.#outcomes.finished(
      exchange,
      exchange.kind === 'message' ? MESSAGE_PATIENCE_MS : undefined,
    );
    if (exchange.token) await exchange.acknowledged();
    if (exchange.openedModal) this.#transcript.showModal((this.#modal = exchange.openedModal));
    return verdict === 'ok' || verdict === 'cancelled';
  }
}
