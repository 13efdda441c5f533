/**
 * The same as `{ ...base, ...changes }`, for code that runs on every command. On Node 20, a literal that opens
 * with a spread and then adds a key gets a new hidden class each time, which slows all that reads it too.
 */
export function merged<Base extends object, Changes extends object>(
  base: Base,
  changes: Changes,
): Base & Changes {
  return Object.assign({}, base, changes);
}
