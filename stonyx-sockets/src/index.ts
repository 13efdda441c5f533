export { Sockets as default } from './sockets.ts';
export { Refusal } from '@stonyx/internal';
export { SocketClient } from './client/socket-client.ts';
export { settingsTable } from './config/socket-settings.ts';
export { errorCodes, SocketError, type SocketErrorCode } from './errors.ts';
export { AuthHandler } from './handlers/auth-handler.ts';
export { Handler } from './handlers/handler.ts';
export type {
  HandlerFiles,
  HandlerName,
  Handlers,
  InputOf,
  ResultOf,
  WorkerInputs,
} from './handlers/types.ts';
export type {
  DispatchOptions,
  GatherOptions,
  KnownWorker,
  Where,
  WorkerInfo,
  WorkerLogin,
  WorkerOutcome,
} from './jobs/types.ts';
export type { WorkerNotice } from './notices/notice.ts';
export type { Job } from './requests/job.ts';
export type { RequestOptions } from './requests/outgoing.ts';
export type { Message } from './requests/peer.ts';
export type { Connection } from './server/connection.ts';
export { SocketServer } from './server/socket-server.ts';
export type { DownloadOptions, ExecOptions, ExecResult } from './worker/tools/types.ts';
