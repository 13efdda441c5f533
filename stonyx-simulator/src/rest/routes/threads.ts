import { z } from 'zod';
import type { Channel } from '../../world/channel.ts';
import { channelPayload } from '../../world/payloads.ts';
import { addBotToThread, checkNotArchived, updateThread } from '../../world/threads.ts';
import { UnsupportedError } from '../api-error.ts';
import { parseForm } from '../form.ts';
import type { Call, Endpoints } from '../router.ts';
import { channelOf, requirePermissions } from './access.ts';

const threadForm = z.looseObject({ archived: z.boolean().nullish(), locked: z.boolean().nullish() });

function threadOf(call: Call): Channel {
  const channel = channelOf(call);
  if (!channel.isThread) throw new UnsupportedError();
  return channel;
}

function editThread(call: Call): object {
  const thread = threadOf(call);
  const { archived, locked, ...others } = parseForm(threadForm, call.request.body);
  if (Object.keys(others).length > 0) throw new UnsupportedError();
  const needsModerator = thread.locked || locked === true || archived === true;
  requirePermissions(thread.permissionsOf(call.world.bot), [
    needsModerator ? 'ManageThreads' : 'SendMessagesInThreads',
  ]);
  if (archived !== false) checkNotArchived(thread);
  updateThread(call.world, thread, { archived: archived ?? undefined, locked: locked ?? undefined });
  return channelPayload(thread);
}

export const threadEndpoints: Endpoints = {
  'PATCH /channels/{channel_id}': editThread,
  'PUT /channels/{channel_id}/thread-members/@me': call => {
    const thread = threadOf(call);
    checkNotArchived(thread);
    addBotToThread(call.world, thread);
  },
};
