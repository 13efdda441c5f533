// A person manages a guild through the same endpoints as the bot, so the same rules bind both.
import { SimulatorError, invalidInput } from '../errors.ts';
import { ApiError, UnsupportedError } from '../rest/api-error.ts';
import { Created, createRouter } from '../rest/router.ts';
import { guildRoutes } from '../rest/routes/all.ts';
import type { Account } from '../world/user.ts';
import type { World } from '../world/world.ts';

export interface RequestOptions {
  body?: unknown;
  /** For the audit log. */
  reason?: string;
}

const findEndpoint = createRouter(guildRoutes);

/** Reports an API error as `INVALID_INPUT`, because a person's refused action is a mistake in the test. */
export function asPerson<Result>(act: () => Result): Result {
  try {
    return act();
  } catch (error) {
    if (error instanceof UnsupportedError)
      throw invalidInput(`The simulator does not support ${error.message}.`);
    throw error instanceof ApiError ? invalidInput(`Discord would refuse this: ${error.message}.`) : error;
  }
}

/** The body and the answer go through JSON, as they would on the wire. */
function throughJson(value: unknown): unknown {
  const json = JSON.stringify(value, (_, each: unknown) => (typeof each === 'bigint' ? String(each) : each));
  return value === undefined ? undefined : JSON.parse(json);
}

export function requestAs(
  world: World,
  actor: Account,
  line: string,
  { body, reason }: RequestOptions,
): unknown {
  const [, method = '', path = '', search] = /^(\w+) ([^?]+)(.*)$/.exec(line) ?? [];
  const match = findEndpoint(method, path);
  if (!match) {
    throw new SimulatorError('INVALID_ARGUMENT', {
      problem: `A person cannot request "${line}".`,
      fix: 'Give the method and path of a route that manages a guild, such as "DELETE /channels/<id>". For messages, use say(), edit(), delete() and react().',
    });
  }
  const query = Object.fromEntries(new URLSearchParams(search));
  const { route, param } = match;
  const request = {
    method,
    path,
    route,
    query,
    body: throughJson(body),
    files: [],
    hasBotToken: false,
    time: world.clock.now(),
  };
  const result = asPerson(() => match.handler({ world, actor, reason, request, param, uploads: new Map() }));
  return throughJson(result instanceof Created ? result.body : result);
}
