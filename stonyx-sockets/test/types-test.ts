import QUnit from 'qunit';
import { assertTypesHold } from '../../test/support/type-check.ts';

QUnit.test.each('the types hold', ['mapped-handlers', 'unmapped-handlers'], (assert, name) =>
  assertTypesHold(assert, `stonyx-sockets/test/types/${name}.ts`),
);
