import type { Upload } from '../world/files.ts';
import type { World } from '../world/world.ts';
import type { RecordedRequest } from './traffic.ts';

export interface Call {
  world: World;
  request: RecordedRequest;
  /** The value of a `{parameter}` in the route, or '' when it has none of that name. */
  param: (name: string) => string;
  uploads: ReadonlyMap<string, Upload>;
}

export interface Answer {
  status: number;
  body?: unknown;
  headers?: Record<string, string>;
}

/** Returns the JSON of a 200, nothing for a 204, or a `Created`. */
export type Handler = (call: Call) => unknown;

/** By `METHOD /path/{parameter}`. The first that fits wins. */
export type Routes = Record<string, Handler>;

export class Created {
  readonly body: unknown;

  constructor(body: unknown) {
    this.body = body;
  }
}

export interface RouteMatch {
  route: string;
  handler: Handler;
  param: Call['param'];
}

export function createRouter(routes: Routes): (method: string, path: string) => RouteMatch | undefined {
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
