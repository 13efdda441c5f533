export { connectRedis, defineScript, reportOutages, type RedisScript } from './connection.ts';
export { Lease, LEASE_MS, RENEW_MS } from './lease.ts';
export { Sealer } from '../sealing/sealer.ts';
