/** For a rejection that needs no handling: `promise.catch(ignore)`. */
export function ignore(): undefined {
  return undefined;
}
