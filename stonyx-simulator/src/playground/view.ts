// What the playground's page shows. The server sends all of it again after each change.
import type { APIEmbed } from 'discord-api-types/v10';
import type { OptionChoice, RegisteredCommand } from '../commands/definition.ts';
import type { ComponentNode } from '../messages/component-tree.ts';

export interface Named {
  id: string;
  name: string;
}

export interface PlaceView extends Named {
  /** Nobody can write in a category or a forum itself. */
  kind: 'category' | 'forum' | 'text' | 'voice' | 'thread';
  /** Who is in a voice channel, or whether the place is private, locked or archived. */
  note?: string;
}

export interface FileView {
  name: string;
  size: number;
  url: string;
  isImage: boolean;
  description?: string;
}

export interface MessageView {
  id: string;
  author: Named & { bot: boolean };
  time: number;
  content: string;
  embeds: APIEmbed[];
  components: ComponentNode[];
  files: FileView[];
  reactions: { emoji: string; count: number; isMine: boolean }[];
  ephemeral: boolean;
  thinking: boolean;
  edited: boolean;
  pingsMe: boolean;
  /** What the message replies to: a person's name, then "used /ping" or their words. */
  cause?: { name: string; text: string; isCommand: boolean };
}

export interface WorkerView {
  name: string;
  state: 'online' | 'starting' | 'draining' | 'offline';
  /** False for a worker that `stonyx dev` did not start. */
  isOurs: boolean;
  /** These two are unknown until it has logged in. */
  login?: 'token' | 'shared key';
  lastSeen?: number;
  labels: Record<string, string>;
  handlers: string[];
  /** The handlers from which it rests, because it keeps failing them. */
  resting: string[];
  running: number;
  concurrency: number;
}

export interface JobView {
  id: string;
  name: string;
  state: 'queued' | 'running' | 'done' | 'cancelled' | 'failed';
  worker?: string;
  attempt?: number;
  /** From 0 to 1. */
  progress?: number;
  errorCode?: string;
}

export interface TraceRow {
  atMs: number;
  kind: 'step' | 'rest';
  name: string;
  status: 'ok' | 'refused' | 'stopped' | 'cancelled' | 'failed';
  detail?: string;
  /** Set when the row stands for several similar requests, such as progress edits. */
  times?: number;
}

export interface TraceView {
  id: string;
  label: string;
  user: string;
  status: TraceRow['status'] | 'running';
  rows: TraceRow[];
}

export interface View {
  guildName: string;
  bot: Named & { state: 'online' | 'starting' | 'offline' };
  me: string;
  /** A channel's name, or `dm`. */
  place: string;
  places: PlaceView[];
  /** Undefined unless the place is a voice channel. */
  isInVoice?: boolean;
  people: { name: string; about: string }[];
  users: Named[];
  roles: Named[];
  channels: Named[];
  commands: RegisteredCommand[];
  messages: MessageView[];
  /** Undefined for a bot that is no Stonyx app, since it has no workers. */
  workers: WorkerView[] | undefined;
  /** Newest first, like the traces. */
  jobs: JobView[];
  traces: TraceView[];
  log: { source: string; text: string }[];
}

export interface ModalView {
  /** Identifies the form in the `submit` action. */
  id: string;
  title: string;
  components: ComponentNode[];
}

export interface ActionResult {
  error?: string;
  choices?: OptionChoice[];
  modal?: ModalView;
}

export type ServerMessage = { view: View } | { id: number; result: ActionResult };
