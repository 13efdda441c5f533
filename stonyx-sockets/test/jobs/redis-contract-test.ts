import { startRedis } from '../../../test/support/redis.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { closeAll } from '../support/peers.ts';
import { declareJobContract } from './contract.ts';

moduleNeeding('redis-server', 'jobs across two servers', hooks => {
  let redis;
  hooks.before(async () => void (redis = await startRedis()));
  hooks.after(() => redis.kill());
  hooks.afterEach(closeAll);
  declareJobContract(() => redis.url);
});
