// A contender runs in a process of its own, and the benchmark calls its functions over IPC.
import { fork } from 'node:child_process';
import { once } from 'node:events';

export interface Peer {
  /** One call at a time. */
  call<Result = unknown>(method: string, argument?: unknown): Promise<Result>;
  stop(): Promise<void>;
}

/** Forks a file that calls `servePeer`, with `gc()` exposed. A `.js` file runs without the TypeScript loader. */
export async function startPeer(
  file: URL,
  options: { env?: NodeJS.ProcessEnv; cwd?: string } = {},
): Promise<Peer> {
  const loader = file.pathname.endsWith('.ts') ? ['--import', import.meta.resolve('tsx')] : [];
  const child = fork(file, {
    cwd: options.cwd,
    env: { ...process.env, ...options.env },
    execArgv: ['--expose-gc', ...loader],
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  const exited = once(child, 'exit');
  const answer = async (): Promise<unknown> => {
    const died = exited.then(() => Promise.reject(new Error(`${file.pathname} ended early.`)));
    const [message] = (await Promise.race([once(child, 'message'), died])) as [{ result: unknown }];
    return message.result;
  };
  await answer();
  return {
    call<Result>(method: string, argument?: unknown) {
      child.send({ method, argument });
      return answer() as Promise<Result>;
    },
    async stop() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}
