import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { showPath } from '@stonyx/internal';
import { fromHost } from '../from-host.ts';
import { commandReference } from '../../features/help/markdown.ts';
import { AppLoader } from '../app/app-loader.ts';
import { shownPrefix } from '../../features/text-commands/invocation.ts';

/** Without `--out` it prints the reference, so that no file is overwritten by accident. */
export async function writeDocs(args: string[], cwd: string): Promise<void> {
  const { values } = parseArgs({ args, options: { out: { type: 'string' } } });
  const { config, log } = await fromHost();
  // Warnings must not end up inside a document that is being piped.
  const loader = new AppLoader(config, { ...log, warn: text => console.error(text) });
  const { registry } = await loader.load();
  const markdown = commandReference(
    registry.commands,
    shownPrefix(config.prefix, 'bot'),
    loader.wording.translator(),
  );
  if (values.out === undefined) return void process.stdout.write(markdown);

  const path = resolve(cwd, values.out);
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, markdown);
  console.log(`Wrote ${showPath(path)}.`);
}
