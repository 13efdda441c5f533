import QUnit from 'qunit';
import { assertTypesHold } from '../../../test/support/type-check.ts';

QUnit.test('ctx.settings has the types of the schema', assert =>
  assertTypesHold(assert, 'stonyx-discord/test/server-settings/types/settings.ts'),
);
