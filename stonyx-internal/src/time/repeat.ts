/** Runs `task` again `intervalMs` after each run ends, so that runs never overlap. Returns a function that stops it. */
export function repeat(
  intervalMs: number,
  task: () => Promise<void>,
  onError: (error: unknown) => void,
  { keepsAlive = true } = {},
): () => void {
  let isStopped = false;
  const timer = setTimeout(() => {
    void task()
      .catch((error: unknown) => {
        if (!isStopped) onError(error);
      })
      .finally(() => {
        if (!isStopped) timer.refresh();
      });
  }, intervalMs);
  if (!keepsAlive) timer.unref();
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}
