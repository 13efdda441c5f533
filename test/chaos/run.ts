// Usage: npm run chaos [-- --commands 10000 --seed 1 --mode memory|redis --logs]
import { parseArgs } from 'node:util';
import { findTool } from '../support/tools.ts';
import { runChaos } from './chaos.ts';

const MAX_COMMANDS = 100_000;
const { values } = parseArgs({
  options: {
    commands: { type: 'string', default: '10000' },
    seed: { type: 'string', default: '1' },
    mode: { type: 'string' },
    logs: { type: 'boolean' },
  },
});
const [commands, seed] = [Number(values.commands), Number(values.seed)];
const modes = ['memory', 'redis'].filter(mode => mode === (values.mode ?? mode));

function refuse(message: string): never {
  console.error(message);
  process.exit(1);
}

if (!Number.isInteger(commands) || commands < 1 || commands > MAX_COMMANDS)
  refuse(`--commands takes 1 to ${MAX_COMMANDS}.`);
if (!Number.isInteger(seed) || seed < 0) refuse('--seed takes a whole number.');
if (modes.length === 0) refuse('--mode takes memory or redis.');
if (modes.includes('redis') && !findTool('redis-server'))
  refuse('Install redis-server, or pass --mode memory.');

for (const mode of modes) {
  console.log(`${mode}: ${commands} commands, seed ${seed}`);
  const startedAt = performance.now();
  const { logs, violations, ...report } = await runChaos({ withRedis: mode === 'redis', commands, seed });
  const seconds = Math.round((performance.now() - startedAt) / 1000);
  if (values.logs) console.log(logs);
  console.log(
    { ...report, violations: violations.length, seconds },
    ...violations.slice(0, 20).map(text => `\n${text}`),
  );
  if (violations.length > 0 || report.leftovers.length > 0) process.exitCode = 1;
}
