import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Action } from '../src/playground/action-forms.ts';
import type { ActionResult, View } from '../src/playground/view.ts';

export interface Playground {
  view: View;
  /** Shows the action's error or modal. It may still be on its way, while files are read. */
  act: (action: Action | Promise<Action>) => Promise<ActionResult>;
  /** Leaves the result to the caller. */
  ask: (action: Action | Promise<Action>) => Promise<ActionResult>;
}

export const PlaygroundContext = createContext<Playground | undefined>(undefined);

export function usePlayground(): Playground {
  const playground = useContext(PlaygroundContext);
  if (!playground) throw new Error('There is no view yet.');
  return playground;
}
