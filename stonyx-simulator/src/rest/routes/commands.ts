import { z } from 'zod';
import type { RegisteredCommand } from '../../commands/definition.ts';
import { apiError } from '../api-error.ts';
import { parseForm } from '../form.ts';
import { Created, type Call, type Endpoints } from '../router.ts';

const changesForm = z.looseObject({});

/** The guild's id, or undefined for the global scope. */
function scopeOf({ world, param }: Call): string | undefined {
  if (param('application_id') !== world.bot.id) throw apiError('unknownApplication');
  const guildId = param('guild_id') || undefined;
  if (guildId && !world.guilds.has(guildId)) throw apiError('missingAccess');
  return guildId;
}

function withLocalizations(command: RegisteredCommand): object {
  return { name_localizations: null, description_localizations: null, ...command };
}

function withoutLocalizations(command: RegisteredCommand): unknown {
  return JSON.parse(
    JSON.stringify(command, (key, value: unknown) => (key.endsWith('_localizations') ? undefined : value)),
  );
}

function endpointsUnder(base: string): Endpoints {
  return {
    [`GET ${base}`]: call => {
      const show =
        call.request.query.with_localizations === 'true' ? withLocalizations : withoutLocalizations;
      return call.world.commands.list(scopeOf(call)).map(show);
    },
    [`PUT ${base}`]: call =>
      call.world.commands.overwrite(call.request.body, scopeOf(call)).map(withLocalizations),
    [`POST ${base}`]: call => {
      const { commands } = call.world;
      const createsBefore = commands.creates;
      const command = withLocalizations(commands.upsert(call.request.body, scopeOf(call)));
      return commands.creates > createsBefore ? new Created(command) : command;
    },
    [`GET ${base}/{command_id}`]: call =>
      withLocalizations(call.world.commands.get(call.param('command_id'), scopeOf(call))),
    [`PATCH ${base}/{command_id}`]: call => {
      const changes = parseForm(changesForm, call.request.body);
      return withLocalizations(call.world.commands.edit(call.param('command_id'), changes, scopeOf(call)));
    },
    [`DELETE ${base}/{command_id}`]: call =>
      call.world.commands.delete(call.param('command_id'), scopeOf(call)),
  };
}

export const commandEndpoints: Endpoints = {
  ...endpointsUnder('/applications/{application_id}/commands'),
  ...endpointsUnder('/applications/{application_id}/guilds/{guild_id}/commands'),
};
