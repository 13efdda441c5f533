import { hash } from 'node:crypto';

/** Gives a whole number below `sides`. */
export type Dice = (sides: number) => number;

/** Each name has a sequence of its own, so that timing cannot change what another one rolls. */
export function seededDice(seed: number, name: string): Dice {
  let rolls = 0;
  return sides => hash('sha1', `${seed} ${name} ${rolls++}`, 'buffer').readUInt32BE() % sides;
}
