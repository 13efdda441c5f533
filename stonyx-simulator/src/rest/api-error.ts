import { STATUS_CODES } from 'node:http';

/** The Discord errors that the simulator gives, each as its code, HTTP status and message. */
const API_ERRORS = {
  unknownApplication: [10002, 404, 'Unknown Application'],
  unknownChannel: [10003, 404, 'Unknown Channel'],
  unknownGuild: [10004, 404, 'Unknown Guild'],
  unknownInvite: [10006, 404, 'Unknown Invite'],
  unknownMember: [10007, 404, 'Unknown Member'],
  unknownMessage: [10008, 404, 'Unknown Message'],
  unknownOverwrite: [10009, 404, 'Unknown Overwrite'],
  unknownRole: [10011, 404, 'Unknown Role'],
  unknownUser: [10013, 404, 'Unknown User'],
  unknownEmoji: [10014, 400, 'Unknown Emoji'],
  unknownWebhook: [10015, 404, 'Unknown Webhook'],
  unknownBan: [10026, 404, 'Unknown Ban'],
  unknownInteraction: [10062, 404, 'Unknown interaction'],
  unknownCommand: [10063, 404, 'Unknown application command'],
  unknownVoiceState: [10065, 404, 'Unknown Voice State'],
  unknownTag: [10087, 404, 'Unknown Tag'],
  slowMode: [20016, 429, 'This action cannot be performed due to slowmode rate limit'],
  tooManyPins: [30003, 400, 'Maximum number of pins reached (250)'],
  tooManyRoles: [30005, 400, 'Maximum number of guild roles reached (250)'],
  tooManyWebhooks: [30007, 400, 'Maximum number of webhooks reached (15)'],
  tooManyEmojis: [30008, 400, 'Maximum number of emojis reached'],
  tooManyReactions: [30010, 400, 'Maximum number of reactions reached (20)'],
  tooManyChannels: [30013, 400, 'Maximum number of guild channels reached (500)'],
  tooManyInvites: [30016, 400, 'Maximum number of invites reached (1000)'],
  tooManyCommands: [30032, 400, 'Maximum number of application commands reached'],
  tooManyThreadMembers: [30033, 400, 'Maximum number of thread participants reached (1000)'],
  tooManyCreates: [30034, 400, 'Max number of daily application command creates has been reached (200)'],
  tooManyOverwrites: [30060, 400, 'Maximum number of channel permission overwrites reached (1000)'],
  tooLarge: [40005, 413, 'Request entity too large'],
  tooManyParentChanges: [40009, 400, 'Only one channel can have a parent_id modified at a time'],
  notInVoice: [40032, 400, 'Target user is not connected to voice.'],
  alreadyCrossposted: [40033, 400, 'This message has already been crossposted.'],
  alreadyAcknowledged: [40060, 400, 'Interaction has already been acknowledged.'],
  tagRequired: [40067, 400, 'A tag is required to create a forum post in this channel'],
  tooManyFollowUps: [40094, 400, 'This interaction has hit the maximum number of follow up messages'],
  missingAccess: [50001, 403, 'Missing Access'],
  notInDms: [50003, 403, 'Cannot execute action on a DM channel'],
  notTheAuthor: [50005, 403, 'Cannot edit a message authored by another user'],
  emptyMessage: [50006, 400, 'Cannot send an empty message'],
  cannotDm: [50007, 403, 'Cannot send messages to this user'],
  notATextChannel: [50008, 400, 'Cannot send messages in a non-text channel'],
  missingPermissions: [50013, 403, 'Missing Permissions'],
  badBulkCount: [50016, 400, 'You must provide at least 2 and at most 100 messages to delete.'],
  wrongChannelType: [50024, 400, 'Cannot execute action on this channel type'],
  invalidWebhookToken: [50027, 401, 'Invalid Webhook Token'],
  invalidRole: [50028, 400, 'Invalid Role'],
  tooOldToBulkDelete: [50034, 400, 'You can only bulk delete messages that are under 14 days old.'],
  invalidBody: [50035, 400, 'Invalid Form Body'],
  threadArchived: [50083, 400, 'Thread is archived'],
  invalidJson: [50109, 400, 'The request body contains invalid JSON.'],
  entryPointRemoved: [
    50240,
    400,
    "You cannot remove this app's Entry Point command in a bulk update operation.",
  ],
  noSharedGuild: [50278, 403, 'Cannot send messages to this user due to having no mutual guilds'],
  replyNeedsHistory: [160002, 400, 'Cannot reply without permission to read message history'],
  messageHasThread: [160004, 400, 'A thread has already been created for this message'],
  threadLocked: [160005, 403, 'Thread is locked'],
  tooManyThreads: [160006, 400, 'Maximum number of active threads reached'],
  forumNeedsThread: [220001, 400, 'Webhooks posted to forum channels must have a thread_name or thread_id'],
  threadNameOutsideForum: [220003, 400, 'Webhooks can only create threads in forum channels'],
  nobodyBanned: [500000, 400, 'Failed to ban users'],
} as const;

/** An error response from Discord. */
export class ApiError extends Error {
  readonly status: number;
  readonly body: { code: number; message: string; errors?: object };
  explanation: string | undefined;

  constructor(status: number, body: ApiError['body']) {
    super(body.errors ? `${body.message}: ${JSON.stringify(body.errors)}` : body.message);
    this.status = status;
    this.body = body;
  }

  /** Adds a cause for a test's author. The bot gets only what Discord would tell it. */
  because(cause: string): this {
    this.message += ` (${cause})`;
    this.explanation = cause;
    return this;
  }
}

/** Thrown by an endpoint for a use of its route that is not modelled. The message completes "does not support". */
export class UnsupportedError extends Error {}

export function apiError(name: keyof typeof API_ERRORS, errors?: object): ApiError {
  const [code, status, message] = API_ERRORS[name];
  return new ApiError(status, { code, message, ...(errors && { errors }) });
}

export function httpError(status: number): ApiError {
  return new ApiError(status, { code: 0, message: `${status}: ${STATUS_CODES[status] ?? 'Error'}` });
}

export function errorWithCode(code: number, status?: number): ApiError {
  const [, usualStatus = 400, message = `Error ${code}`] =
    Object.values(API_ERRORS).find(([known]) => known === code) ?? [];
  return new ApiError(status ?? usualStatus, { code, message });
}

/** Returns the value, or throws the named error when it is undefined. */
export function found<Value>(value: Value | undefined, otherwise: keyof typeof API_ERRORS): Value {
  if (value === undefined) throw apiError(otherwise);
  return value;
}
