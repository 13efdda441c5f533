export { checkRedis, diagnoseRedis } from './checks.ts';
export { channelName, connectRedis, defineScript, type RedisScript } from './connection.ts';
export { Lease, LEASE_MS, RENEW_MS } from './lease.ts';
export { reportOutages } from './outages.ts';
export type { RedisNeeds } from './permissions.ts';
export { MAX_INLINE_BYTES, Pieces, type Attempt } from './pieces.ts';
export { Sealer } from '../sealing/sealer.ts';
