import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { startApp, type AppOptions, type TestApp } from '@stonyx/simulator/testing';
import { readPage } from '../docs/pages.ts';
import { patient } from '../end-to-end/support/shop.ts';
import { repoRoot, tempApp, writeFiles } from '../support/folders.ts';

const PAGE = 'docs/recipes.md';
const LANGUAGES = ['ts', 'python'];
const PATH_COMMENT = /^(?:\/\/|#) ([\w./-]+\.(?:ts|py))\b/;

/** The TypeScript and Python blocks under a second-level heading, by the path that each one's first line gives. */
export function recipeFiles(heading: string, page = PAGE) {
  const files: Record<string, string> = {};
  let current = '';
  for (const token of readPage(page).tokens) {
    if (token.type === 'heading' && token.depth <= 2) current = token.text;
    if (current !== heading || token.type !== 'code' || !LANGUAGES.includes(token.lang)) continue;
    const path = PATH_COMMENT.exec(token.text)?.[1];
    if (!path) throw new Error(`A block under "${heading}" in ${page} does not start with its path.`);
    if (path in files) throw new Error(`Two blocks under "${heading}" in ${page} are called ${path}.`);
    files[path] = `${token.text}\n`;
  }
  if (Object.keys(files).length === 0) throw new Error(`${page} has no code under "${heading}".`);
  return files;
}

/** The folder of a new app with a recipe's files saved in it, and then the test's own. */
export function recipeApp(heading: string, files: Record<string, string | Uint8Array> = {}) {
  const cwd = tempApp({}, ['discord', 'sockets', 'simulator']);
  cpSync(join(repoRoot, 'stonyx-host/templates/app'), cwd, { recursive: true });
  writeFiles(cwd, { ...recipeFiles(heading), ...files });
  return cwd;
}

/** Starts a recipe's app in the test kit, with one worker unless the options say otherwise. */
export function startRecipe(
  heading: string,
  { files, ...options }: Omit<AppOptions, 'cwd'> & { files?: Record<string, string | Uint8Array> } = {},
): Promise<TestApp> {
  const simulator = { ...patient, ...options.simulator };
  return startApp({ ...options, simulator, cwd: recipeApp(heading, files) });
}
