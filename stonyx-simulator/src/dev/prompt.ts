import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type { Actions } from './actions.ts';
import type { LentConsole } from './lent-console.ts';
import { paint, type Screen } from './screen.ts';
import type { Seat } from './seat.ts';

interface PromptParts {
  actions: Actions;
  seat: Seat;
  screen: Screen;
  lent: LentConsole;
  signal: AbortSignal;
}

/**
 * Reads the terminal until Ctrl-C or Ctrl-D, or piped lines until they end. Resolves with whether all
 * piped lines went well, or with undefined when there never was any input, as under a service manager.
 */
export async function runPrompt({
  actions,
  seat,
  screen,
  lent,
  signal,
}: PromptParts): Promise<boolean | undefined> {
  const terminal = Boolean(process.stdin.isTTY && process.stdout.isTTY);
  const reader = createInterface({
    input: process.stdin,
    output: terminal ? process.stdout : undefined,
    terminal,
    signal,
    completer: (line: string) => [lent.borrower ? [] : actions.completions(line), line],
  });
  const showPrompt = (): void => {
    const { name, channel } = seat.person;
    const own = `${paint('bold', name)} ${paint('dim', channel.guild ? `#${channel.name}` : 'DM')} > `;
    screen.prompt?.setPrompt(lent.borrower ? lent.prompt : own);
    screen.prompt?.prompt(true);
  };
  screen.prompt = terminal ? reader : undefined;
  reader.once('close', () => (screen.prompt = undefined));
  lent
    .on('returned', showPrompt)
    .on('prompt', showPrompt)
    .on('lines', text => screen.print(text));
  showPrompt();

  let isWell: boolean | undefined;
  let running = Promise.resolve();
  for await (const typed of reader) {
    if (lent.borrower) {
      const answered = terminal ? undefined : firstOf(lent, ['prompt', 'returned']);
      lent.borrower.write(`${typed}\n`);
      await answered;
    } else if (typed.trim()) {
      const performed = actions.perform(typed.trim(), { needsReply: false });
      running = Promise.all([running, performed]).then(
        ([, wentWell]) => void (isWell = wentWell && isWell !== false),
      );
    }
    // A person can type on while a command runs. Piped lines wait their turn, unless it pauses for them.
    if (!terminal && !lent.borrower) await firstOf(lent, ['prompt'], running);
    showPrompt();
  }
  if (terminal) return true;
  lent.borrower?.end();
  await running;
  return isWell;
}

async function firstOf(
  lent: LentConsole,
  events: ('prompt' | 'returned')[],
  other?: Promise<void>,
): Promise<void> {
  const done = new AbortController();
  await Promise.race([
    ...events.map(event => once(lent, event, { signal: done.signal })),
    ...(other ? [other] : []),
  ]);
  done.abort();
}
