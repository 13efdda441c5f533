// The modules publish what they do on Node's diagnostics channels, at no cost while nobody listens.
// That is how the playground sees inside a bot that has no test mode.
import { channel } from 'node:diagnostics_channel';

export interface CommandStep {
  /** The id of the interaction or message. */
  sourceId: string;
  step: 'route' | 'auth' | 'guard' | 'options' | 'cooldown' | 'run' | 'defer' | 'relay' | 'done';
  status: 'ok' | 'refused' | 'failed';
  detail?: string;
  /** Since the bot received it. */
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
  labels: Record<string, string>;
  handlers: string[];
  concurrency: number;
}

export interface ModuleChange {
  module: 'host' | 'discord' | 'sockets';
  /** `ready` means logged in with commands registered, or listening. */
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
