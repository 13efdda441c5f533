import { resolve } from 'node:path';

let pinned: string | undefined;

/** Keeps the working directory as the app's folder, before code runs that may change it. */
export function pinAppFolder(): void {
  pinned ??= process.cwd();
}

/** Resolves a path from the app's folder. */
export function appPath(...parts: string[]): string {
  return resolve(pinned ?? '.', ...parts);
}
