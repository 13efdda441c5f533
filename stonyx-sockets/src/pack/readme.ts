import { RUNTIME_FOLDER } from './layout.ts';

export interface ReadmeParts {
  name: string;
  handlers: string[];
  handlerDir: string;
  hasAddress: boolean;
  /** The variables that the handlers read. */
  variables: string[];
  /** The programs that they start. */
  programs: string[];
  /** The places of the requirements files. It is undefined if no Python is packed. */
  requirements: string[] | undefined;
}

function pythonSteps(requirements: string[]): string {
  const intro = '## Python\n\nSome handlers need Python 3.9 or later.';
  if (requirements.length === 0) return intro;
  const install = `-m pip install ${requirements.map(place => `-r "${place}"`).join(' ')}`;
  return `${intro} Before you start, install their packages in this folder. On Windows:

    py -m venv .venv
    .venv\\Scripts\\python ${install}

On Linux and macOS:

    python3 -m venv .venv
    .venv/bin/python ${install}`;
}

/** The page for the person who lends the machine. */
export function readme({
  name,
  handlers,
  handlerDir,
  hasAddress,
  variables,
  programs,
  requirements,
}: ReadmeParts): string {
  const paragraphs = [
    `# The worker "${name}"`,
    `This folder lets someone else's bot run jobs on your machine: ${handlers.join(', ')}. Their code is in \`${handlerDir}\`, and it runs with your user's rights, so read it first. The worker connects out and opens no port.`,
    '## Start',
    programs.length > 0 &&
      `The handlers start these programs, so install them first, where a terminal finds them: ${programs.map(each => `\`${each}\``).join(', ')}.`,
    `1. Install Node.js 20.19 or later from https://nodejs.org.
2. Open a terminal in this folder, and run \`npm install\`. If PowerShell refuses, type \`npm.cmd\` in place of \`npm\`.
3. Make a file called \`.env\` here (on Windows, run \`notepad .env\`), with what the bot's owner gave you:

       SOCKET_TOKEN=...${hasAddress ? '' : '\n       SOCKET_ADDRESS=ws://...'}

4. Run \`npm start\`.`,
    'Press Ctrl+C to stop. Keep the token to yourself. To run one job at a time, add `SOCKET_CONCURRENCY=1` to `.env`. On Linux, `npm run -s service -- --user` prints a systemd unit that keeps it running.',
    variables.length > 0 && `The handlers also read these settings from \`.env\`: ${variables.join(', ')}.`,
    requirements && pythonSteps(requirements),
    '## Update or remove',
    `To update, copy your \`.env\` into the new folder, and run \`npm install\` there. Never copy \`node_modules\` from another machine. To stop lending, delete this folder. \`${RUNTIME_FOLDER}\` is the program that connects and runs the jobs.`,
  ];
  return `${paragraphs.filter(Boolean).join('\n\n')}\n`;
}
