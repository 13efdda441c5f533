// A pending answer as it is stored. Format 2 holds every field of format 1, which had no version number, so
// that a bot of either release can take over from the other.
import { CodedError } from '@stonyx/internal';
import { merged } from '../../core/merged.ts';
import type { Address } from '../../replies/writer/address.ts';
import type { ReplyState } from '../../replies/writer/reply-state.ts';
import type { PendingAnswer } from './answer-store.ts';
import { isFailureCode } from './failure-messages.ts';
import type { JobPhase, RelayedJob } from './relayed-job.ts';

const VERSION = 2 as const;
const KEY_LENGTH = 12;

interface Format1 extends Pick<RelayedJob, 'jobId' | 'name' | 'sourceId' | 'cancellable' | 'components'> {
  version?: undefined;
  /** Without a `messageId`, the answer is a new message. */
  address: Address & { ephemeral: boolean; messageId: string | undefined };
  failure?: string | undefined;
  isAnswered?: boolean;
}

interface Format2 extends Omit<Format1, 'version'>, Pick<RelayedJob, 'showsStatus' | 'phase' | 'where'> {
  version: typeof VERSION;
  reply: ReplyState;
}

export function serialiseAnswer({ job, address, reply }: PendingAnswer): string {
  const { phase } = job;
  const stored: Format2 = merged(job, {
    version: VERSION,
    // Progress comes from the worker, and may be large.
    phase: phase.name === 'running' ? { ...phase, progress: undefined } : phase,
    reply,
    address: merged(address, {
      ephemeral: reply.isPrivate,
      messageId: reply.lists[reply.home]?.messages[0]?.id,
    }),
    failure: phase.name === 'posting' ? phase.failure : undefined,
    isAnswered: phase.name === 'done',
  });
  return JSON.stringify(stored);
}

function replyOfFormat1({ jobId, address }: Omit<Format1, 'version'>): ReplyState {
  const { interaction, ephemeral, messageId } = address;
  const home = interaction ? 'interaction' : ephemeral ? 'direct' : 'channel';
  const messages = messageId === undefined ? [] : [{ id: messageId }];
  const lists = { [home]: { messages, stale: [], posts: 0 } };
  return { key: jobId.slice(-KEY_LENGTH), isPrivate: ephemeral, home, at: home, lists };
}

/** The first release changes only its own fields, so those have the last word in either format. */
function phaseOf({ isAnswered, failure, phase }: Omit<Format1, 'version'> & { phase?: JobPhase }): JobPhase {
  if (isAnswered) return phase?.name === 'done' ? phase : { name: 'done', outcome: { ok: true } };
  if (isFailureCode(failure)) return { name: 'posting', failure };
  return phase ?? { name: 'accepted' };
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
  const { userId, channelId, isDirect, locale, maxFileBytes, interaction, messageId } = stored.address;
  const where = stored.version && stored.where;
  const showsStatus = stored.version ? stored.showsStatus : messageId !== undefined;
  return {
    job: { jobId, name, sourceId, cancellable, components, showsStatus, where, phase: phaseOf(stored) },
    address: {
      userId,
      channelId,
      isDirect,
      locale,
      maxFileBytes,
      interaction: interaction && { ...interaction, id: sourceId },
    },
    reply: stored.version ? stored.reply : replyOfFormat1(stored),
  };
}
