import { diagnostics } from './diagnostics.ts';

/**
 * The checks that must all pass for this process to be ready, by name. A module is added when it first
 * reports its state.
 */
export const readiness = new Map<string, () => boolean>();

diagnostics.module.subscribe(({ module, state }) => {
  if (state !== 'reloaded') readiness.set(module, () => state === 'ready');
});
