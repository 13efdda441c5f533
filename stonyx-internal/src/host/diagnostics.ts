// The modules publish what they do on Node's diagnostics channels, which cost nothing while nobody listens.
// The playground and the test helpers subscribe to them to see what an app is doing.
import { channel } from 'node:diagnostics_channel';

export interface CommandStep {
  /** The id of the interaction or message. */
  sourceId: string;
  /** A relay has an `accept` when it begins and a `relay` when it ends. One outside a command has no others. */
  step: 'route' | 'auth' | 'guard' | 'options' | 'cooldown' | 'run' | 'defer' | 'accept' | 'relay' | 'done';
  status: 'ok' | 'refused' | 'failed';
  detail?: string;
  /** The time since the bot received the interaction or message. */
  elapsedMs: number;
}

export interface JobChange {
  id: string;
  name: string;
  state: 'queued' | 'running' | 'done' | 'failed';
  worker?: string;
  attempt?: number;
  progress?: unknown;
  errorCode?: string;
}

export interface WorkerChange {
  name: string;
  state: 'online' | 'draining' | 'offline';
  /** Earlier releases do not publish it. */
  login?: 'token' | 'shared key';
  labels: Record<string, string>;
  handlers: string[];
  concurrency: number;
  /** The handlers from which it rests, if any. */
  resting?: string[];
}

export interface ModuleChange {
  module: 'host' | 'discord' | 'sockets';
  /**
   * For the bot, `ready` means logged in with its commands registered. For a socket server it means
   * listening, and for a worker it means logged in.
   */
  state: 'ready' | 'unready' | 'reloaded';
  /** The port of a socket server that is ready. */
  port?: number;
}

interface Diagnostic<Message> {
  readonly hasSubscribers: boolean;
  publish(message: Message): void;
  subscribe(listener: (message: Message) => void): void;
  unsubscribe(listener: (message: Message) => void): unknown;
}

export const diagnostics = {
  command: channel('stonyx:command') as Diagnostic<CommandStep>,
  job: channel('stonyx:job') as Diagnostic<JobChange>,
  worker: channel('stonyx:worker') as Diagnostic<WorkerChange>,
  module: channel('stonyx:module') as Diagnostic<ModuleChange>,
};
