import { relayWording } from '../../stonyx-discord/src/features/relay/wording.ts';

export interface SentCommand {
  number: number;
  attempts: number;
  /** Whether the bot acknowledged it. A bot that is killed first never does, and Discord tells the user so. */
  isAccepted: boolean;
  /** Every version of its reply, in order. */
  versions: { id: string; content: string }[];
}

const failures = new Map<string, string>([
  [relayWording.relayNoWorker, 'NO_WORKER'],
  [relayWording.relayNotSent, 'NOT_SENT'],
  [relayWording.relayQueueFull, 'QUEUE_FULL'],
  [relayWording.relayOutcomeUnknown, 'OUTCOME_UNKNOWN'],
  [relayWording.relayTimeout, 'TIMEOUT'],
]);
const NEVER_STARTED = new Set(['NO_WORKER', 'NOT_SENT', 'QUEUE_FULL']);

/** Undefined for "thinking" and for a status. */
export function finalAnswer(content: string) {
  return content.startsWith('result ') ? 'result' : failures.get(content);
}

function faultOf({ number, attempts, isAccepted, versions }: SentCommand, starts: number) {
  if (starts > attempts) return `started ${starts} times with attempts: ${attempts}`;
  if (!isAccepted) return starts > 0 ? 'ran although it was never accepted' : undefined;
  const finalAt = versions.findIndex(version => finalAnswer(version.content));
  if (finalAt === -1) return 'has no final answer';
  const { id, content } = versions[finalAt];
  if (versions.some(version => version.id !== id)) return 'has more than one message';
  if (versions.slice(finalAt).some(version => version.content !== content))
    return 'changed after its final answer';
  const answer = finalAnswer(content)!;
  if (answer === 'result' && (content !== `result ${number}` || starts === 0))
    return "has another job's result";
  return NEVER_STARTED.has(answer) && starts > 0 ? `ran, but was answered with ${answer}` : undefined;
}

/** `starts` has a command's number once for each time that a worker began it. */
export function judge(commands: SentCommand[], starts: number[]) {
  const startsOf = new Map<number, number>();
  for (const number of starts) startsOf.set(number, (startsOf.get(number) ?? 0) + 1);
  const answers: Record<string, number> = {};
  for (const { isAccepted, versions } of commands) {
    const answer = isAccepted ? (finalAnswer(versions.at(-1)?.content ?? '') ?? 'none') : 'not accepted';
    answers[answer] = (answers[answer] ?? 0) + 1;
  }
  return {
    answers,
    ranAgain: [...startsOf.values()].filter(count => count > 1).length,
    /** A bot that dies just after posting leaves its successor to write the same answer into the same message. */
    rewritten: commands.filter(
      ({ versions }) => versions.filter(version => finalAnswer(version.content)).length > 1,
    ).length,
    violations: commands.flatMap(command => {
      const fault = faultOf(command, startsOf.get(command.number) ?? 0);
      return fault
        ? [
            `Command ${command.number} ${fault}: ${JSON.stringify(command.versions.map(version => version.content))}`,
          ]
        : [];
    }),
  };
}
