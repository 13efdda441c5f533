/**
 * Settles as `work` does, unless `timeoutMs` passes first. Then it settles with what `onTimeout` returns or
 * throws. The timer is always cleared.
 */
export async function withDeadline<Result, Late = never>(
  work: Promise<Result>,
  timeoutMs: number,
  onTimeout: () => Late,
): Promise<Result | Late> {
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise(resolve => (timer = setTimeout(resolve, timeoutMs))).then(onTimeout);
  try {
    return await Promise.race([work, deadline]);
  } finally {
    clearTimeout(timer);
  }
}
