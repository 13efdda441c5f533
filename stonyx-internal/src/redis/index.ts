export { connectRedis, defineScript, reportOutages, type RedisScript } from './connection.ts';
export { Sealer } from '../sealing/sealer.ts';
