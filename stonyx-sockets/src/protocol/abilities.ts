// Each end lists its abilities at login, and an ability is used only if both list it. So a peer is never sent
// a message that its release does not know.

/** The abilities of this release. A name that has been released keeps its meaning for ever. */
export const ABILITIES = ['pieces', 'typedArrays', 'tracking', 'live', 'notices'] as const;

export type Ability = (typeof ABILITIES)[number];

/** Returns the abilities that both ends have. Names from a later release are ignored. */
export function sharedAbilities(listed: unknown): Ability[] {
  return Array.isArray(listed) ? ABILITIES.filter(ability => listed.includes(ability)) : [];
}
