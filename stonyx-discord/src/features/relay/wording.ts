export const relayWording = {
  relayWaiting: 'Waiting for a worker…',
  relayQueued: 'Waiting for a worker. You are number {position} in the queue.',
  relayRunning: 'Running on {worker}…',
  relayWorking: 'Working…',
  relayRetrying: 'Running again on {worker} (attempt {attempt})…',
  relayOutlivesReply: 'This takes longer than a reply can wait, so the result will come in a new message.',
  relayCancelButton: 'Cancel',
  relayAlreadyEnded: 'That job has already ended.',
  relayDone: 'Done.',
  relayLateResult: '{user}, your command has finished.',

  relayNoWorker: 'No worker is online to run this. Try again once one is.',
  relayQueueFull: 'All workers are busy and the queue is full. Try again in a moment.',
  relayTooManyJobs: 'You have too many jobs running. Wait for one to finish.',
  relayTimeout: 'This took too long, so it was stopped.',
  relayCancelled: 'Cancelled.',
  relayNotSent: 'This could not be started, and nothing was run. Try again in a moment.',
  relayOutcomeUnknown: 'Contact with the worker was lost, so this may or may not have finished.',
  relayHandlerFailed: 'Something went wrong on the worker.',
  relayUnknownHandler: 'The worker no longer knows how to run this.',
  relayInvalidData: 'The worker did not accept this input.',
  relayTooLarge: 'This is too large to pass between the bot and the worker.',
  relayResultTooLarge: 'The result is too large to post here.',
  relayResultMalformed: 'The worker sent a result that cannot be posted.',
  relayPartMalformed: 'A part of the result was left out, because it cannot be posted: {part}.',
  relayTextCut: '{part} was cut: it has {size} characters, and the limit is {limit}.',
  relayListCut: '{part} was cut: it has {size} items, and the limit is {limit}.',
  relayFilesTooLarge:
    '{part} was left out: it has {size}, and the files of one result may have {limit} together.',
  relayMoreLeftOut: '{count} more parts were cut or left out.',
  relaySimplified: 'Discord refused the whole result, so this is a plainer form of it.',
  relayInterrupted: 'The bot restarted before this finished.',

  workersNone: 'No worker is online.',
  workersSummary: 'Workers online: {workers}. Slots in use: {running} of {slots}.',
  workersLine: '{name}: {running} of {slots} busy, runs {handlers}',
  workersDraining: '{line} (shutting down)',
  workersMore: '…and {count} more.',
} as const;

declare module '../../core/wording.ts' {
  interface MessageKeys extends Record<keyof typeof relayWording, true> {}
}
