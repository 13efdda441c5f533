import { writeFiles } from '../support/folders.ts';
import { relayApp } from './app.ts';

export const story = (attempt: number, from: number, to: number) =>
  Array.from({ length: to - from }, (_, index) => `a${attempt}w${from + index} `).join('');

/** The words of a story that these messages show, in order. */
export const storyIn = messages =>
  messages
    .flatMap(message => message.content.match(/a\d+w\d+/g) ?? [])
    .map(word => `${word} `)
    .join('');

/** `/job handler:tell` writes 400 words, waits for its gate, writes 400 more, and then asks a question. */
export function liveApp() {
  const app = relayApp();
  writeFiles(app.cwd, {
    'socket-handlers/tell.js': `
      import { existsSync } from 'node:fs';
      import { setTimeout } from 'node:timers/promises';
      const story = (from, attempt) => Array.from({ length: 400 }, (_, at) => 'a' + attempt + 'w' + (from + at) + ' ').join('');
      export default class {
        async *client({ gate }, job) {
          yield story(0, job.attempt);
          while (gate && !existsSync('gates/' + gate)) await setTimeout(20);
          yield story(400, job.attempt);
          return 'Chose ' + (await job.ask('Happy?', ['Yes', 'No'], { timeout: 3600000 }));
        }
      }`,
  });
  return app;
}
