// Faults that strike the place of one command, after it was accepted and before it is answered.
import type { Channel, Message, Person, Simulator } from '@stonyx/simulator';

export interface Scene {
  discord: Simulator;
  person: Person;
  /** The command has it to itself. */
  channel: Channel;
  /** What the bot shows for it now. */
  shown: Message[];
}

export interface Mishap {
  name: string;
  inThread?: boolean;
  /** It needs an interaction. A token lasts 15 minutes, so it expires only after a status has been shown. */
  expiresToken?: boolean;
  strike?(scene: Scene): void;
  /** Whether Discord now lets the bot neither edit nor delete this message in the command's channel. */
  strands?(message: Message, isText: boolean): boolean;
}

const deny =
  (permission: 'ViewChannel' | 'SendMessages' | 'AttachFiles') =>
  ({ discord, channel }: Scene) =>
    channel.overwrite(discord.bot, { deny: [permission] });

export const MISHAPS: Mishap[] = [
  { name: 'token expired', expiresToken: true, strands: message => message.ephemeral },
  {
    name: 'token expired, and sending denied',
    expiresToken: true,
    strike: deny('SendMessages'),
    strands: message => message.ephemeral,
  },
  { name: 'thread archived', inThread: true, strike: ({ channel }) => channel.archive() },
  { name: 'thread locked', inThread: true, strike: ({ channel }) => channel.lock(), strands: () => true },
  { name: 'reply deleted', strike: ({ person, shown }) => shown.forEach(message => person.delete(message)) },
  { name: 'channel deleted', strike: ({ channel }) => channel.delete() },
  { name: 'sending denied', strike: deny('SendMessages') },
  { name: 'files denied', strike: deny('AttachFiles') },
  { name: 'channel hidden', strike: deny('ViewChannel'), strands: (_, isText) => isText },
];
