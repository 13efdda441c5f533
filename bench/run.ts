// Usage: npm run bench [-- <topic>... --quick]
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { cpus } from 'node:os';

const flags = process.argv.slice(2).filter(word => word.startsWith('--'));
const wanted = process.argv.slice(2).filter(word => !word.startsWith('--'));
const topics = readdirSync('bench').filter(topic => existsSync(`bench/${topic}/index.ts`));

const unknown = wanted.find(topic => !topics.includes(topic));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${topics.join(', ')}.`);
  process.exit(1);
}

console.log(`Node ${process.version}, ${cpus().length} cores (${cpus()[0]?.model})\n`);
for (const topic of wanted.length > 0 ? wanted : topics) {
  console.log(`## ${topic}\n`);
  const { status } = spawnSync(process.execPath, ['--import', 'tsx', `bench/${topic}/index.ts`, ...flags], {
    stdio: 'inherit',
  });
  if (status !== 0) process.exitCode = 1;
}
