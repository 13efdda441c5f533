import QUnit from 'qunit';
import { closeAll } from '../support/peers.ts';
import { declareJobContract } from './contract.ts';
import { giveStore, startSystem, storeEveryJob, type StartSystem } from './harness.ts';
import { declareLiveContract } from './live-contract.ts';
import { declareSurvivalContract } from './survival-contract.ts';

const start: StartSystem = async (settings = {}, { areStored } = { areStored: true }) => {
  // Stored jobs are kept, so a test that loses a worker would otherwise wait out the whole default grace.
  const system = await startSystem(undefined, { workerGrace: 1000, ...settings });
  await giveStore(system.front);
  if (areStored) storeEveryJob(system.front);
  return system;
};

QUnit.module('jobs in the embedded store', hooks => {
  hooks.afterEach(closeAll);
  declareJobContract(start);
  declareSurvivalContract(start);
  declareLiveContract(start);
});
