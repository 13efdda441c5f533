// Runs a bot's own command, and leads its process group. The command may be a shell or npm, which pass no
// signals on and cannot hold the watchdog that ends everything when the simulator dies.
import { spawn } from 'node:child_process';

const LAST_OUTPUT_MS = 1000;
const NOT_RUN_EXIT_CODE = 127;
const isWindows = process.platform === 'win32';

const [program = '', ...args] = process.argv.slice(2);
const options = { env: { ...process.env, STONYX_LAUNCHER: String(process.pid) } };
// On Windows, npm and the programs of packages are batch files, which only a shell can run.
const child = isWindows
  ? spawn([program, ...args].map(word => (/[\s&|<>^]/.test(word) ? `"${word}"` : word)).join(' '), {
      ...options,
      shell: true,
    })
  : spawn(program, args, options);
let isStopping = false;

function endAs(code: number | null, signal: NodeJS.Signals | null): void {
  process.stdout.write('', () =>
    process.stderr.write('', () => {
      if (signal) process.removeAllListeners(signal).kill(process.pid, signal);
      process.exit(code ?? 1);
    }),
  );
}

// The input stays open and empty, because watchers such as nodemon end when theirs closes.
child.stdout.pipe(process.stdout, { end: false });
child.stderr.pipe(process.stderr, { end: false });
child.on('error', error => {
  console.error(`${program} could not be started: ${error.message}`);
  endAs(NOT_RUN_EXIT_CODE, null);
});
// The output closes once every process has ended. During a stop, a wrapper ends first and the bot is waited for.
child.on('close', endAs);
child.on('exit', (code, signal) => {
  if (!isStopping) setTimeout(endAs, LAST_OUTPUT_MS, code, signal);
});
process.on('SIGTERM', () => {
  if (isStopping) return;
  isStopping = true;
  process.kill(-process.pid, 'SIGTERM');
});
