import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { showPath } from '@stonyx/internal';
import { fromHost } from '../from-host.ts';
import { commandReference } from '../../features/help/markdown.ts';
import { catalogue } from '../wording.ts';
import { AppLoader } from '../app/app-loader.ts';
import { shownPrefix } from '../../features/text-commands/invocation.ts';

async function referenceAsMarkdown(): Promise<string> {
  const { config, log } = await fromHost();
  // Warnings must not end up inside a document that is being piped.
  const loader = new AppLoader(config, { ...log, warn: text => console.error(text) });
  const { registry } = await loader.load();
  return commandReference(registry.commands, shownPrefix(config.prefix, 'bot'), loader.wording.translator());
}

/** The English, in the form of a locale file. */
function messagesAsJson(): string {
  const entries = Object.entries(catalogue).map(
    ([key, text]) => [key, text.replace(/\{\w+\}/g, '{$&}')] as const,
  );
  return `${JSON.stringify({ builtIn: Object.fromEntries(entries) }, undefined, 2)}\n`;
}

/** Without `--out` it prints the text, so that no file is overwritten by accident. */
export async function writeDocs(args: string[], cwd: string): Promise<void> {
  const { values } = parseArgs({ args, options: { out: { type: 'string' }, messages: { type: 'boolean' } } });
  const text = values.messages ? messagesAsJson() : await referenceAsMarkdown();
  if (values.out === undefined) return void process.stdout.write(text);

  const path = resolve(cwd, values.out);
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, text);
  console.log(`Wrote ${showPath(path)}.`);
}
