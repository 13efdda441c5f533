import { relayWording } from '../../stonyx-discord/src/features/relay/wording.ts';
import { replyWording } from '../../stonyx-discord/src/replies/wording.ts';
import type { Order, Start } from './app.ts';
import { isPage, outputFault, wordsIn } from './output.ts';

export interface Version {
  content: string;
  components: readonly unknown[];
  files: readonly { data: Buffer }[];
  pinged: { everyone: boolean; users: readonly string[] };
}

export interface SeenMessage {
  place: 'channel' | 'ephemeral' | 'direct';
  /** In order. */
  versions: Version[];
  isDeleted: boolean;
  /** Discord lets the bot neither edit nor delete it. */
  isStranded: boolean;
}

export interface SentCommand extends Omit<Order, 'milliseconds'> {
  userId: string;
  isText: boolean;
  mishap?: string;
  /** Whether the bot acknowledged it. A bot that is killed first never does, and Discord tells the user so. */
  isAccepted: boolean;
  /** The process ids of the workers that were killed before it was answered. */
  killedWorkers: number[];
  /** All that the bot sent for it, oldest first. */
  messages: SeenMessage[];
}

const FAILURES = {
  NO_WORKER: relayWording.relayNoWorker,
  NOT_SENT: relayWording.relayNotSent,
  QUEUE_FULL: relayWording.relayQueueFull,
  OUTCOME_UNKNOWN: relayWording.relayOutcomeUnknown,
  TIMEOUT: relayWording.relayTimeout,
  QUEUE_TIMEOUT: relayWording.relayQueueTimeout,
};
const NEVER_STARTED = new Set(['NO_WORKER', 'NOT_SENT', 'QUEUE_FULL', 'QUEUE_TIMEOUT']);
/** What may stay beside an answer. */
const NOTES = [
  replyWording.answeredPrivately,
  replyWording.mayRepeat,
  replyWording.answeredDirectly.replace(' {reason}', ''),
];

/** The parts of results, such as "result 7/0", and the codes of failures. A status has neither. */
export function answersIn(content: string) {
  const failures = Object.entries(FAILURES).filter(([, sentence]) => content.includes(sentence));
  return [...(content.match(/result \d+\/\d+/g) ?? []), ...failures.map(([code]) => code)];
}

const latest = ({ versions }: SeenMessage) => versions.at(-1)!;
const isAnswer = ({ content }: Version) => answersIn(content).length > 0;
const visible = ({ messages }: SentCommand) => messages.filter(message => !message.isDeleted);
const everyVersion = ({ messages }: SentCommand) => messages.flatMap(message => message.versions);
const isWarned = (command: SentCommand) =>
  visible(command).some(message => latest(message).content === replyWording.mayRepeat);

const placeOf = (command: SentCommand) => visible(command).find(each => isAnswer(latest(each)))?.place;

/** Discord offers no way to check on a follow-up that the bot cannot read, so one may repeat if the user is warned. */
function mayRepeat(command: SentCommand) {
  const isUnreadable = placeOf(command) === 'ephemeral' || command.mishap === 'channel hidden';
  return isUnreadable && isWarned(command);
}

/** Each kind of answer that was ever shown: "result", or a failure's code. */
function outcomesOf(command: SentCommand) {
  const answers = everyVersion(command).flatMap(({ content }) => answersIn(content));
  return [...new Set(answers.map(answer => answer.split(' ')[0]))];
}

function exposureFault(command: SentCommand) {
  const { secret, userId, messages } = command;
  const inPublic = messages.filter(({ place }) => place === 'channel').flatMap(({ versions }) => versions);
  if (secret && inPublic.some(({ content }) => content !== replyWording.answeredPrivately))
    return 'is private, but showed in public';
  if (everyVersion(command).some(({ pinged }) => pinged.everyone || pinged.users.some(id => id !== userId)))
    return 'pinged somebody else';
}

function startFault(command: SentCommand, starts: number) {
  const { attempts, isAccepted, isText } = command;
  const [outcome] = outcomesOf(command);
  if (starts > attempts) return `started ${starts} times with attempts: ${attempts}`;
  if (starts > 0 && !isAccepted && !isText) return 'ran although it was never accepted';
  if (starts > 0 && NEVER_STARTED.has(outcome)) return `ran, but was answered with ${outcome}`;
  if (starts === 0 && outcome === 'result') return 'has a result, but never ran';
}

/** Whether it ended in OUTCOME_UNKNOWN although no worker died with it. `pids` are the processes that started it. */
function isNeedlesslyUnknown(command: SentCommand, pids: number[]) {
  const { attempts, killedWorkers } = command;
  if (outcomesOf(command)[0] !== 'OUTCOME_UNKNOWN') return false;
  // An attempt that was on its way to a killed worker has left no start.
  return pids.length < attempts ? killedWorkers.length === 0 : !killedWorkers.includes(pids.at(-1)!);
}

function lossFault(command: SentCommand, pids: number[]) {
  if (outcomesOf(command)[0]?.endsWith('TIMEOUT') && !command.hangs)
    return 'timed out, although its handler did not hang';
  if (isNeedlesslyUnknown(command, pids)) return 'has no result, although its worker survived';
}

function answerFault(command: SentCommand) {
  const { number, parts, bytes, messages } = command;
  const holders = visible(command).filter(message => isAnswer(latest(message)));
  if (holders.length === 0) return 'has no final answer';
  const hasChanged = ({ versions }: SeenMessage) =>
    versions.some(
      (version, at) => at > 0 && isAnswer(versions[at - 1]) && version.content !== versions[at - 1].content,
    );
  const [outcome, ...others] = outcomesOf(command);
  if (others.length > 0 || messages.some(hasChanged)) return 'changed after its final answer';
  if (holders.some(({ place }) => place !== holders[0].place)) return 'is answered in more than one place';

  const shown = holders
    .map(latest)
    .filter(
      ({ content }, at, all) => !mayRepeat(command) || all.findIndex(each => each.content === content) === at,
    );
  const answers = shown.flatMap(({ content }) => answersIn(content));
  if (new Set(answers).size < answers.length) return 'shows its answer more than once';
  if (outcome !== 'result') return undefined;
  if (answers.some(answer => !answer.startsWith(`result ${number}/`))) return "has another job's result";
  const whole = Array.from({ length: parts }, (_, part) => `result ${number}/${part}`);
  if (answers.join() !== whole.join()) return 'lacks a part, or has its parts out of order';
  const files = Buffer.concat(shown.flatMap(version => version.files.map(({ data }) => data)));
  return files.equals(Buffer.alloc(bytes, `${number} `)) ? undefined : 'does not have exactly its file';
}

function streamFault(command: SentCommand) {
  const { messages, mishap } = command;
  const texts = (some: SeenMessage[]) => some.map(message => latest(message).content);
  return outputFault({
    ...command,
    final: texts(
      visible(command).filter(({ place, isStranded }) => !isStranded || place === placeOf(command)),
    ),
    everShown: everyVersion(command).map(({ content }) => content),
    // A finished page is not posted again once it has been deleted.
    censored: mishap === 'reply deleted' ? texts(messages.filter(message => message.isDeleted)) : [],
    mayRepeat: mayRepeat(command),
  });
}

function litterFault(command: SentCommand) {
  // A page that the bot posted unawares stays as it was then.
  const isRepeatedPage = ({ content }: Version) =>
    mayRepeat(command) && isPage(content.split('\n')[0].trim());
  const removable = visible(command)
    .filter(message => !message.isStranded)
    .map(latest)
    .filter(version => isAnswer(version) || !isRepeatedPage(version));
  if (removable.some(({ components }) => components.length > 0)) return 'left a Cancel button';
  const mayStay = (version: Version) =>
    isAnswer(version) || isPage(version.content) || NOTES.some(note => version.content.startsWith(note));
  if (!removable.every(mayStay)) return 'left a status';
}

function faultOf(command: SentCommand, pids: number[]) {
  const starts = pids.length;
  const isOwed = command.isAccepted || starts > 0 || command.messages.length > 0;
  return (
    exposureFault(command) ??
    startFault(command, starts) ??
    lossFault(command, pids) ??
    (isOwed ? (answerFault(command) ?? streamFault(command) ?? litterFault(command)) : undefined)
  );
}

function describe({ messages, ...facts }: SentCommand, startedBy: number[]) {
  const seen = messages.map(({ place, versions, isDeleted }) => {
    const texts = versions.map(({ content }) =>
      content.replace(/\.{4,}|(?<=; )(w[\d-]+; )+(?=w[\d-]+;)/g, '…'),
    );
    return `\n  ${place}${isDeleted ? ', deleted' : ''}: ${JSON.stringify(texts)}`;
  });
  return JSON.stringify({ ...facts, startedBy }) + seen.join('');
}

export function tally(names: string[]) {
  const counts: Record<string, number> = {};
  for (const name of names) counts[name] = (counts[name] ?? 0) + 1;
  return counts;
}

export function judge(commands: SentCommand[], starts: Start[]) {
  const pidsOf = new Map<number, number[]>();
  for (const { number, pid } of starts) pidsOf.set(number, [...(pidsOf.get(number) ?? []), pid]);
  const pagesOf = (command: SentCommand) =>
    visible(command).filter(each => wordsIn([latest(each).content]).length > 0);
  return {
    answers: tally(
      commands.map(each => (each.isAccepted ? (outcomesOf(each)[0] ?? 'none') : 'not accepted')),
    ),
    places: tally(commands.flatMap(command => placeOf(command) ?? [])),
    streamed: commands.filter(command => pagesOf(command).length > 0).length,
    rolledOver: commands.filter(command => pagesOf(command).length > 1).length,
    ranAgain: [...pidsOf.values()].filter(pids => pids.length > 1).length,
    /** After a lost response or a bot's death, the same answer is written into the same message. */
    rewritten: commands.filter(({ messages }) =>
      messages.some(({ versions }) => versions.filter(isAnswer).length > 1),
    ).length,
    warnedOfRepeat: commands.filter(isWarned).length,
    violations: commands.flatMap(command => {
      const pids = pidsOf.get(command.number) ?? [];
      const fault = faultOf(command, pids);
      return fault ? [`Command ${command.number} ${fault}: ${describe(command, pids)}`] : [];
    }),
  };
}
