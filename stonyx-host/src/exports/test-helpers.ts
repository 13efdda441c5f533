import { Stonyx } from '../stonyx.ts';

/**
 * Makes a QUnit module wait until every Stonyx module has finished its `init()`.
 *
 * @example
 * QUnit.module('orders', hooks => {
 *   setupIntegrationTests(hooks);
 * });
 */
export function setupIntegrationTests(hooks: { before(callback: () => Promise<void>): void }): void {
  hooks.before(async () => {
    await Stonyx.ready;
  });
}
