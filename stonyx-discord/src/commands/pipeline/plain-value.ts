const MAX_DEPTH = 4;

/** A copy that is safe to print. A discord.js object leads to the client and its token, so only its id is kept. */
export function toPlainValue(value: unknown, depth = 0): unknown {
  if (typeof value === 'bigint' || value instanceof URL) return String(value);
  if (typeof value === 'function') return '[Function]';
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return value.toJSON();
  if (depth >= MAX_DEPTH) return '[Object]';
  if (Array.isArray(value)) return value.map(item => toPlainValue(item, depth + 1));
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null)
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, toPlainValue(item, depth + 1)]),
    );
  return 'id' in value && typeof value.id === 'string' ? value.id : '[Object]';
}
