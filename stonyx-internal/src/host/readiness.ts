import { diagnostics } from './diagnostics.ts';

/** What must be up for this process to count as ready, by name. Modules appear once they report a state. */
export const readiness = new Map<string, () => boolean>();

diagnostics.module.subscribe(({ module, state }) => {
  if (state !== 'reloaded') readiness.set(module, () => state === 'ready');
});
