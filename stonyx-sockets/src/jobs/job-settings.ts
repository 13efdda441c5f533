import { setting, type SettingsOf } from '@stonyx/internal';

export const jobSettings = {
  // The default is below the 15 minutes for which Discord lets a reply be edited.
  jobTimeout: setting.milliseconds({ env: 'SOCKET_JOB_TIMEOUT', default: 600_000 }),
  gatherTimeout: setting.milliseconds({ env: 'SOCKET_GATHER_TIMEOUT', default: 10_000 }),
  maxQueuedJobs: setting.integer({ env: 'SOCKET_MAX_QUEUED_JOBS', default: 1000 }),
  maxJobsPerOwner: setting.integer({ env: 'SOCKET_MAX_JOBS_PER_OWNER', default: 5, min: 1 }),
  workerGrace: setting.milliseconds({ env: 'SOCKET_WORKER_GRACE', default: 10_000, min: 0 }),
  drainTimeout: setting.milliseconds({ env: 'SOCKET_DRAIN_TIMEOUT', default: 20_000, min: 0 }),
  redisUrl: setting.url(['redis', 'rediss'], { env: 'SOCKET_REDIS_URL', secret: true }),
  redisPrefix: setting.string({ env: 'SOCKET_REDIS_PREFIX', default: 'stonyx' }),
  operationsPort: setting.integer({ env: 'SOCKET_OPERATIONS_PORT', max: 65_535 }),
  operationsHost: setting.string({ env: 'SOCKET_OPERATIONS_HOST', default: '127.0.0.1' }),
};

export type JobSettings = SettingsOf<typeof jobSettings>;
