// This file runs in a process of its own. Its stdin closes when the worker is gone, however that happened.
import { createInterface } from 'node:readline';
import { endProcessTree } from './process-tree.ts';

const programs = new Set<number>();
for await (const line of createInterface({ input: process.stdin })) {
  const pid = Number(line.slice(1));
  if (line.startsWith('+') && pid > 1) programs.add(pid);
  else programs.delete(pid);
}
await Promise.all([...programs].map(endProcessTree));
