// A worker chooses its own `instance`, by which it replaces its old link and gets its kept jobs back. The server
// puts the token's id in front of it, so that no worker can pass for the process of another.
const MARK = 'token:';

export function instanceOf(tokenId: string, claimed: string): string {
  return `${MARK}${tokenId}:${claimed}`;
}

/** Gives undefined for the instance of a worker that used the shared key. */
export function tokenIdIn(instance: string | undefined): string | undefined {
  return instance?.startsWith(MARK) ? instance.split(':')[1] : undefined;
}
