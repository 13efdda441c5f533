import * as discord from '@stonyx/discord';
import { loaderSettings, sharedErrorCodes, type Setting } from '@stonyx/internal';
import * as sockets from '@stonyx/sockets';
import QUnit from 'qunit';
import { catalogue } from '../../stonyx-discord/src/runtime/wording.ts';
import { parentSettings, settingsTable as hostSettings } from '../../stonyx-host/src/config/host-settings.ts';
import { errorCodes as hostCodes } from '../../stonyx-host/src/errors.ts';
import { errorCodes as simulatorCodes } from '../../stonyx-simulator/src/errors.ts';
import { pages, readPage, rowsUnder } from './pages.ts';

const { module, test } = QUnit;
const reference = pages.filter(page => page.path.startsWith('docs/reference/'));
const firstCode = (cell = '') => /`([^`]+)`/.exec(cell)?.[1];

const sections: Record<string, Record<string, Setting<unknown>>> = {
  stonyx: hostSettings,
  discord: discord.settingsTable,
  sockets: sockets.settingsTable,
};
const settings = [
  ...Object.entries(sections).flatMap(([section, table]) =>
    Object.entries(table).map(([key, row]) => ({ ...row, name: `${section}.${key} ${row.env}` })),
  ),
  // These have a variable and no key.
  ...Object.values({ ...loaderSettings, ...parentSettings }).map(row => ({ ...row, name: row.env! })),
];

// The simulator's settings are options of its functions, and are not in a config section.
const documented = reference
  .filter(page => !page.path.endsWith('simulator.md'))
  .flatMap(page =>
    rowsUnder(page, 'Settings').map(([keyCell, envCell, shownDefault = '']) => {
      const [key, env] = [firstCode(keyCell), firstCode(envCell)];
      const fullKey = key?.includes('.') ? key : `${/(\w+)\.md$/.exec(page.path)![1]}.${key}`;
      return { name: key ? `${fullKey} ${env}` : env, shownDefault };
    }),
  );

/** A number may be written with thousands separators, or in KiB or MiB. */
function shows(cell: string, value: string | number | boolean) {
  if (typeof value !== 'number') return cell.includes(String(value));
  const numbers = [...cell.replaceAll(',', '').matchAll(/(\d+|Infinity)( [KM]iB)?/g)];
  return numbers.some(
    ([, digits, unit]) => Number(digits) * (unit ? (unit === ' KiB' ? 2 ** 10 : 2 ** 20) : 1) === value,
  );
}

function differences(inCode: (string | undefined)[], inDocs: (string | undefined)[]) {
  return {
    undocumented: inCode.filter(name => !inDocs.includes(name)),
    notInTheCode: inDocs.filter(name => !inCode.includes(name)),
  };
}

module('the reference', () => {
  const none = { undocumented: [], notInTheCode: [] };

  test('lists every setting with its variable, and no others', assert => {
    assert.deepEqual(
      differences(
        settings.map(row => row.name),
        documented.map(row => row.name),
      ),
      none,
    );
  });

  test('gives the real defaults', assert => {
    const wrong = documented.filter(({ name, shownDefault }) => {
      const value = settings.find(row => row.name === name)?.default;
      const isScalar = typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
      return isScalar && !shows(shownDefault, value);
    });
    assert.deepEqual(wrong, []);
  });

  test('lists every error code, and no others', assert => {
    const codes = [
      sharedErrorCodes,
      hostCodes,
      discord.errorCodes,
      sockets.errorCodes,
      simulatorCodes,
    ].flat();
    const inDocs = reference.flatMap(page => rowsUnder(page, 'Errors').map(([cell]) => firstCode(cell)));
    assert.deepEqual(differences(codes, inDocs), none);
  });

  test('lists every built-in message with its placeholders, and no others', assert => {
    const inCode = Object.entries(catalogue).map(([key, text]) => {
      const placeholders = [...new Set(text.match(/(?<=\{)\w+(?=\})/g))];
      return placeholders.length > 0 ? `\`${key}\` (${placeholders.join(', ')})` : `\`${key}\``;
    });
    const inDocs = rowsUnder(readPage('docs/reference/messages.md'), 'Keys').flatMap(([, keys = '']) =>
      keys.split(/, (?=`)/),
    );
    assert.deepEqual(differences(inCode, inDocs), none);
  });
});
