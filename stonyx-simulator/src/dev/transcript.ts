import { join } from 'node:path';
import { messageOf, printable, showPath } from '@stonyx/internal';
import { ComponentType } from 'discord-api-types/v10';
import type { Modal } from '../interactions/exchange.ts';
import { flatten, modalFields, type ComponentNode } from '../messages/component-tree.ts';
import { embedTexts, type Message } from '../messages/message.ts';
import { hideTokens } from '../simulate/tokens.ts';
import type { Simulator } from '../simulator.ts';
import type { Channel } from '../world/channel.ts';
import type { Attachment } from '../world/files.ts';
import { RecentMap } from '../world/recent.ts';
import { placeOf, textChannels, withNames } from './people.ts';
import { permissionHint } from './reminders.ts';
import { saveFile } from './saved-files.ts';
import { paint, type Screen } from './screen.ts';

const MAX_REMEMBERED_FILES = 1000;
const MAX_REMEMBERED_HINTS = 100;
const TIMESTAMP = /<t:(-?\d{1,12})(?::([a-zA-Z]))?>/g;

/** A printed line cannot count down, so a relative time is shown as the time that it stands for. */
function showTime(seconds: number, style: string | undefined): string {
  const time = new Date(seconds * 1000);
  const isToday = time.toDateString() === new Date().toDateString();
  if (style !== 'R') return time.toLocaleString();
  return isToday ? `at ${time.toLocaleTimeString()}` : `on ${time.toLocaleString()}`;
}

/** Control characters are escaped, so that nothing the bot echoes can drive the terminal. */
function linesOf(text: string): string[] {
  return text
    ? hideTokens(text)
        .split(/\r?\n/)
        .map(line => printable(line.replaceAll('\t', '  '), Infinity))
    : [];
}

function describeControl(node: ComponentNode): string[] {
  if (node.type === Number(ComponentType.Button)) {
    return [
      `[${node.label ?? node.emoji?.name ?? ''}${node.url ? `: ${node.url}` : ''}${node.disabled ? ', disabled' : ''}]`,
    ];
  }
  const values = node.options?.map(option => option.value).join(' | ') ?? node.placeholder ?? 'a name';
  return node.custom_id ? [`<${node.custom_id}: ${values}>`] : [];
}

/** Shows the bot's messages in the terminal, and saves their files. */
export class Transcript {
  readonly #simulator: Simulator;
  readonly #screen: Screen;
  readonly #folder: string;
  readonly #savedFiles = new RecentMap<string>(MAX_REMEMBERED_FILES);
  readonly #givenHints = new RecentMap<true>(MAX_REMEMBERED_HINTS);
  readonly #knownChannels: WeakSet<Channel>;

  constructor(simulator: Simulator, screen: Screen, cwd: string) {
    this.#simulator = simulator;
    this.#screen = screen;
    this.#folder = join(cwd, '.stonyx', 'files');
    this.#knownChannels = new WeakSet(simulator.guild.channels);
    simulator.on('request', request => {
      this.#noteNewChannels();
      this.#hintOnce(permissionHint(request, simulator));
    });
    simulator.on('message', (message, change) => {
      const isNews = change === 'created' || change === 'edited';
      const { id } = message.author;
      if (isNews && (id === simulator.bot.id || simulator.world.webhooks.has(id))) this.#showMessage(message);
    });
  }

  note(text: string): void {
    this.#screen.print(paint('dim', text));
  }

  showModal({ title, components }: Modal): void {
    const fields = modalFields(components);
    const example = fields.map(({ input }) => `${input.custom_id}:…`).join(' ');
    const lines = fields.map(({ label, input }) => `${input.custom_id}: ${label}`);
    this.#show(
      `opened the form "${printable(title)}"`,
      linesOf([...lines, `Answer with :submit ${example}`].join('\n')),
    );
  }

  #hintOnce(hint: string | undefined): void {
    if (hint === undefined || this.#givenHints.get(hint)) return;
    this.#givenHints.set(hint, true);
    this.#screen.print(paint('yellow', hint));
  }

  #noteNewChannels(): void {
    for (const channel of textChannels(this.#simulator.guild)) {
      if (this.#knownChannels.has(channel)) continue;
      this.#knownChannels.add(channel);
      const place = printable(placeOf(channel), Infinity);
      this.note(`There is a new ${channel.isThread ? 'thread' : 'channel'}. To go there, type :in ${place}`);
    }
  }

  #showMessage(message: Message): void {
    this.#noteNewChannels();
    const { world, channel: usual } = this.#simulator;
    const post = world.posts.get(message.id);
    const channel = post?.channel ?? usual;
    const notes = [
      channel !== usual &&
        (channel.guild ? `in #${printable(placeOf(channel), Infinity)}` : `in a DM with ${channel.name}`),
      world.webhooks.has(message.author.id) && `as ${printable(message.author.name)}`,
      post?.viewer && `only for ${post.viewer.name}`,
      post?.editedAt !== undefined && 'edited',
      message.thinking && 'is thinking…',
    ];
    const nodes = flatten(message.components);
    this.#show(notes.filter(Boolean).join(', '), [
      ...this.#readable(
        [message.content, ...nodes.flatMap(node => node.content ?? [])].filter(Boolean).join('\n'),
      ),
      ...message.embeds.flatMap(embed =>
        this.#readable(embedTexts(embed).join('\n')).map(line => `${paint('magenta', '│')} ${line}`),
      ),
      ...linesOf(nodes.flatMap(describeControl).join(' ')).map(line => paint('cyan', line)),
      ...message.files.map(file => paint('green', this.#save(file))),
    ]);
  }

  #show(note: string, lines: string[]): void {
    const heading = `${paint(['bold', 'magenta'], this.#simulator.bot.name)}${note && ` ${paint('dim', note)}`}`;
    this.#screen.print([heading, ...lines.map(line => `  ${line}`)].join('\n'));
  }

  #readable(text: string): string[] {
    const named = withNames(this.#simulator, text);
    return linesOf(
      named.replace(TIMESTAMP, (_, seconds: string, style?: string) => showTime(Number(seconds), style)),
    );
  }

  #save(file: Attachment): string {
    try {
      const path = this.#savedFiles.get(file.id) ?? saveFile(this.#folder, file);
      this.#savedFiles.set(file.id, path);
      return `Saved ${showPath(path)} (${file.size} bytes)`;
    } catch (error) {
      return `${file.name} could not be saved: ${messageOf(error)}`;
    }
  }
}
