import { startRedis } from '../../../test/support/redis.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { closeAll } from '../support/peers.ts';
import { declareJobContract } from './contract.ts';
import { startSystem } from './harness.ts';
import { declareLiveContract } from './live-contract.ts';
import { declareSurvivalContract } from './survival-contract.ts';

moduleNeeding('redis-server', 'jobs across two servers', hooks => {
  let redis;
  hooks.before(async () => void (redis = await startRedis()));
  hooks.after(() => redis.kill());
  hooks.afterEach(closeAll);
  declareJobContract(settings => startSystem(redis.url, settings));
  declareSurvivalContract(settings => startSystem(redis.url, settings));
  declareLiveContract(settings => startSystem(redis.url, settings));
});
