import type { DestinationName } from './destination.ts';
import type { MessageListState } from './message-sync.ts';

/** All that a writer remembers of its messages. It is plain data, so another process can carry on from it. */
export interface ReplyState {
  /** A short text that no other reply has. It starts each nonce. */
  key: string;
  isPrivate: boolean;
  /** The id of the message that it answers, in a channel. */
  replyTo?: string | undefined;
  /** Where the user expects it. */
  home: DestinationName;
  /** Where it is. */
  at: DestinationName;
  /** Why it is not in the channel, as the user is told. */
  whyNotInChannel?: string;
  /** Places that it must not use. */
  barred?: DestinationName[];
  lists: Partial<Record<DestinationName, MessageListState>>;
}
