// These are published, so they are kept apart from the files that use the context's internal members.

export interface ConfirmOptions {
  /** How long the user has, in milliseconds. The default is one minute. */
  timeout?: number;
  /** The labels of the two buttons. */
  yes?: string;
  no?: string;
}

export interface PaginateOptions {
  /** How long the buttons last after each click, in milliseconds. The default is five minutes. */
  timeout?: number;
  /** The page to open at, counted from 1. */
  page?: number;
  ephemeral?: boolean;
}
