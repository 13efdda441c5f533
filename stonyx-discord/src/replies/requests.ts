// How a reply's requests are sent again, and what Discord's refusals of them mean.
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, messageOf } from '@stonyx/internal';
import { DiscordAPIError, HTTPError, RESTJSONErrorCodes } from 'discord.js';

/** Tells the bot's transport that discord.js must not repeat this request. It is never sent to Discord. */
export const CALLER_RETRIES = 'X-Stonyx-Caller-Retries';
export const WITHOUT_RETRIES = { [CALLER_RETRIES]: 'true' };

/** How long one request is tried for, unless its caller says otherwise. */
export const PATIENCE_MS = 45_000;
const RETRY_WAITS_MS = [100, 200, 400, 800, 1500, 3000, 5000];
const LONGEST_WAIT_MS = 10_000;
const TOKEN_IN_URL = /(\/(?:webhooks|interactions)\/\d+\/)[^/?]+/;
const NEVER_CONNECTED: unknown[] = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'UND_ERR_CONNECT_TIMEOUT'];

/** The connection failed or timed out. */
export class NoAnswerError extends Error {
  constructor(cause: unknown) {
    // discord.js repeats a request whose error message holds that code.
    super(`Discord did not answer (${messageOf(cause).replace('ECONNRESET', 'connection reset')}).`, {
      cause,
    });
    this.name = 'NoAnswerError';
  }
}

/** How long one request is tried for while Discord or the network is failing. */
export interface Patience {
  /** 0 means one try. */
  ms: number;
  /** Ends the trying early. */
  signal: AbortSignal;
}

export function isOutage(error: unknown): boolean {
  return error instanceof NoAnswerError || error instanceof HTTPError;
}

/** Whether Discord may have carried out a request that failed. */
export function mayHaveLanded(error: unknown): boolean {
  return error instanceof NoAnswerError
    ? !NEVER_CONNECTED.includes(codeOf(error.cause))
    : error instanceof HTTPError;
}

/** We or Discord's proxy stopped waiting, so the request may still take effect. */
export function hasTimedOut(error: unknown): boolean {
  if (error instanceof HTTPError) return error.status === 504;
  const cause = error instanceof NoAnswerError ? error.cause : undefined;
  return cause instanceof Error && ['AbortError', 'TimeoutError'].includes(cause.name);
}

/** A 503 says that the request was not handled, although a proxy can be wrong about that. */
export function saysUnhandled(error: unknown): boolean {
  return error instanceof HTTPError && error.status === 503;
}

/** Apps print these errors, and the URL of a reply's request holds its interaction's token. */
function hideToken(error: unknown): void {
  if (error instanceof DiscordAPIError || error instanceof HTTPError)
    error.url = error.url.replace(TOKEN_IN_URL, '$1[secret]');
}

/** Tries again through an outage. Any answer from Discord, a refusal too, ends it. */
export async function withRetries<Result>(
  request: (isRetry: boolean) => Promise<Result>,
  patience: Patience,
): Promise<Result> {
  let firstFailureAt: number | undefined;
  for (let failures = 0; ; failures++) {
    try {
      return await request(failures > 0);
    } catch (error) {
      hideToken(error);
      firstFailureAt ??= performance.now();
      const waitMs = RETRY_WAITS_MS[failures] ?? LONGEST_WAIT_MS;
      if (!isOutage(error) || performance.now() - firstFailureAt + waitMs > patience.ms) throw error;
      await delay(waitMs, undefined, { signal: patience.signal }).catch(() => Promise.reject(error));
    }
  }
}

/**
 * - content: no place would take this message
 * - blocked: a filter such as AutoMod stopped it in this place
 * - tooLarge: its files are over a limit
 * - messageGone: the message to edit has been deleted
 * - archived: the thread is archived, which a new message may undo
 * - permission: the bot lacks one here
 * - followUpsSpent: an app that is not in the server has used its five
 * - closed: nothing can be written in this place
 */
export type RefusalKind =
  | 'content'
  | 'blocked'
  | 'tooLarge'
  | 'messageGone'
  | 'archived'
  | 'permission'
  | 'followUpsSpent'
  | 'closed';

const REFUSALS = new Map<unknown, RefusalKind>([
  [RESTJSONErrorCodes.InvalidFormBodyOrContentType, 'content'],
  [RESTJSONErrorCodes.CannotSendAnEmptyMessage, 'content'],
  [RESTJSONErrorCodes.RequestBodyContainsInvalidJSON, 'content'],
  [RESTJSONErrorCodes.InvalidFileUploaded, 'content'],
  [RESTJSONErrorCodes.InvalidStickerSent, 'content'],
  [RESTJSONErrorCodes.MaximumNumberOfAttachmentsInAMessageReached, 'content'],
  [RESTJSONErrorCodes.ExplicitContentCannotBeSentToTheDesiredRecipient, 'blocked'],
  [RESTJSONErrorCodes.MessageWasBlockedByAutomaticModeration, 'blocked'],
  [RESTJSONErrorCodes.MessageBlockedByHarmfulLinksFilter, 'blocked'],
  [RESTJSONErrorCodes.RequestEntityTooLarge, 'tooLarge'],
  [RESTJSONErrorCodes.FileUploadedExceedsMaximumSize, 'tooLarge'],
  [RESTJSONErrorCodes.UnknownMessage, 'messageGone'],
  [RESTJSONErrorCodes.InvalidActionOnArchivedThread, 'archived'],
  [RESTJSONErrorCodes.MissingPermissions, 'permission'],
  [RESTJSONErrorCodes.ThisInteractionHasHitTheMaximumNumberOfFollowUpMessages, 'followUpsSpent'],
]);

/** Undefined for an error that is not a refusal by Discord. */
export function refusalOf(error: unknown): RefusalKind | undefined {
  if (!(error instanceof DiscordAPIError)) return undefined;
  return REFUSALS.get(error.code) ?? (error.status === 413 ? 'tooLarge' : 'closed');
}
