import type { Upload } from '../world/files.ts';
import type { Account } from '../world/user.ts';
import type { World } from '../world/world.ts';
import type { RecordedRequest } from './traffic.ts';

export interface Call {
  world: World;
  /** Who is asking: the bot, or a person. */
  actor: Account;
  /** For the audit log. */
  reason?: string;
  request: RecordedRequest;
  /** The value of a `{parameter}` in the route, or '' when it has none of that name. */
  param: (name: string) => string;
  uploads: ReadonlyMap<string, Upload>;
}

export interface Answer {
  status: number;
  body?: unknown;
  headers?: Record<string, string>;
  /** Why it was refused. This is not sent to the bot. */
  explanation?: string | undefined;
}

/** Returns the JSON of a 200, nothing for a 204, or a `Created`. */
export type EndpointHandler = (call: Call) => unknown;

/** Handlers by `METHOD /path/{parameter}`. The first one that matches a request is used. */
export type Endpoints = Record<string, EndpointHandler>;

export class Created {
  readonly body: unknown;

  constructor(body: unknown) {
    this.body = body;
  }
}

export interface EndpointMatch {
  route: string;
  handler: EndpointHandler;
  param: Call['param'];
}

export function createRouter(routes: Endpoints): (method: string, path: string) => EndpointMatch | undefined {
  const table = Object.entries(routes).map(([key, handler]) => ({
    route: key.slice(key.indexOf(' ') + 1),
    pattern: new RegExp(
      `^${key.replace(/\{(\w+)\}/g, (_, name: string) => `(?<${name}>${name.endsWith('_id') ? '\\d{1,20}' : '[^/]+'})`)}$`,
    ),
    handler,
  }));
  return (method, path) => {
    const line = `${method} ${path}`;
    for (const { route, pattern, handler } of table) {
      const match = pattern.exec(line);
      if (match) return { route, handler, param: name => match.groups?.[name] ?? '' };
    }
    return undefined;
  };
}
