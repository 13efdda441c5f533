import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type { Actions } from './actions.ts';
import { placeOf } from './people.ts';
import type { SharedConsole } from './shared-console.ts';
import { paint, type Screen } from './screen.ts';
import type { TerminalUser } from './terminal-user.ts';

interface PromptParts {
  actions: Actions;
  terminalUser: TerminalUser;
  screen: Screen;
  sharedConsole: SharedConsole;
  signal: AbortSignal;
}

/**
 * Reads the terminal until Ctrl-C or Ctrl-D, or piped lines until they end. Resolves with whether all
 * piped lines went well, or with undefined when there never was any input, as under a service manager.
 */
export async function runPrompt({
  actions,
  terminalUser,
  screen,
  sharedConsole,
  signal,
}: PromptParts): Promise<boolean | undefined> {
  const terminal = Boolean(process.stdin.isTTY && process.stdout.isTTY);
  const reader = createInterface({
    input: process.stdin,
    output: terminal ? process.stdout : undefined,
    terminal,
    signal,
    completer: (line: string) => [sharedConsole.borrower ? [] : actions.completions(line), line],
  });
  const showPrompt = (): void => {
    const { name, channel } = terminalUser.person;
    const own = `${paint('bold', name)} ${paint('dim', channel.guild ? `#${placeOf(channel)}` : 'DM')} > `;
    screen.prompt?.setPrompt(sharedConsole.borrower ? sharedConsole.prompt : own);
    screen.prompt?.prompt(true);
  };
  screen.prompt = terminal ? reader : undefined;
  reader.once('close', () => (screen.prompt = undefined));
  sharedConsole
    .on('returned', showPrompt)
    .on('prompt', showPrompt)
    .on('lines', text => screen.print(text));
  showPrompt();

  let allSucceeded: boolean | undefined;
  let running = Promise.resolve();
  for await (const typed of reader) {
    if (sharedConsole.borrower) {
      const answered = terminal ? undefined : firstOf(sharedConsole, ['prompt', 'returned']);
      sharedConsole.borrower.write(`${typed}\n`);
      await answered;
    } else if (typed.trim()) {
      const performed = actions.perform(typed.trim());
      running = Promise.all([running, performed]).then(([, succeeded]) => {
        allSucceeded = succeeded && allSucceeded !== false;
      });
    }
    // A person can keep typing while a command runs. A piped line waits until the command ends or asks for input.
    if (!terminal && !sharedConsole.borrower) await firstOf(sharedConsole, ['prompt'], running);
    showPrompt();
  }
  if (terminal) return true;
  sharedConsole.borrower?.end();
  await running;
  return allSucceeded;
}

async function firstOf(
  sharedConsole: SharedConsole,
  events: ('prompt' | 'returned')[],
  other?: Promise<void>,
): Promise<void> {
  const done = new AbortController();
  await Promise.race([
    ...events.map(event => once(sharedConsole, event, { signal: done.signal })),
    ...(other ? [other] : []),
  ]);
  done.abort();
}
