// A pending answer as it is stored. Format 1, of the first release, has no version number and is only read.
import { CodedError } from '@stonyx/internal';
import { merged } from '../../core/merged.ts';
import type { Address } from '../../replies/writer/address.ts';
import type { ReplyState } from '../../replies/writer/reply-state.ts';
import type { PendingAnswer } from './answer-store.ts';
import { isFailureCode } from './failure-messages.ts';
import { isRunning, type JobPhase, type RelayedJob } from './relayed-job.ts';

const VERSION = 2 as const;
const KEY_LENGTH = 12;

interface Format1 extends Pick<RelayedJob, 'jobId' | 'name' | 'sourceId' | 'cancellable' | 'components'> {
  version?: undefined;
  /** Without a `messageId`, the answer is a new message. */
  address: Address & { ephemeral: boolean; messageId: string | undefined };
  failure?: string | undefined;
  isAnswered?: boolean;
}

interface Format2 extends RelayedJob {
  version: typeof VERSION;
  address: Address;
  reply: ReplyState;
}

export function serialiseAnswer({ job, address, reply }: PendingAnswer): string {
  const { phase } = job;
  const stored: Format2 = merged(job, {
    version: VERSION,
    // Progress comes from the worker, and may hold a picture.
    phase: isRunning(phase) ? { ...phase, progress: undefined } : phase,
    reply,
    address,
  });
  return JSON.stringify(stored);
}

function replyOfFormat1({ jobId, address }: Format1): ReplyState {
  const { interaction, ephemeral, messageId } = address;
  const home = interaction ? 'interaction' : ephemeral ? 'direct' : 'channel';
  const messages = messageId === undefined ? [] : [{ id: messageId }];
  const lists = { [home]: { messages, stale: [], posts: 0 } };
  return { key: jobId.slice(-KEY_LENGTH), isPrivate: ephemeral, home, at: home, lists };
}

function phaseOfFormat1({ isAnswered, failure }: Format1): JobPhase {
  if (isAnswered) return { name: 'done', outcome: { ok: true } };
  return isFailureCode(failure) ? { name: 'posting', failure } : { name: 'accepted' };
}

/** Only a process with the bot's token can have sealed the text, so its shape is trusted. */
export function parseAnswer(text: string): PendingAnswer {
  const stored = JSON.parse(text) as Format1 | Format2;
  if (stored.version !== undefined && stored.version > VERSION) {
    throw new CodedError('STORED_DATA_UNREADABLE', {
      problem: `A pending answer has format ${String(stored.version)}, from a later release.`,
      fix: 'Upgrade @stonyx/discord.',
    });
  }
  const { jobId, name, sourceId, cancellable, components } = stored;
  const { userId, channelId, isDirect, locale, serverLocale, maxFileBytes, interaction } = stored.address;
  const where = stored.version && stored.where;
  const { output, question } = stored.version ? stored : {};
  const showsStatus = stored.version ? stored.showsStatus : stored.address.messageId !== undefined;
  const phase = stored.version ? stored.phase : phaseOfFormat1(stored);
  return {
    job: { jobId, name, sourceId, cancellable, components, showsStatus, where, phase, output, question },
    address: {
      userId,
      channelId,
      isDirect,
      locale,
      serverLocale,
      maxFileBytes,
      interaction: interaction && { ...interaction, id: sourceId },
    },
    reply: stored.version ? stored.reply : replyOfFormat1(stored),
  };
}
