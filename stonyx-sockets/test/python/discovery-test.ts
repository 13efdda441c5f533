import QUnit from 'qunit';
import { tempFolder } from '../../../test/support/folders.ts';
import { findPythonHandlers } from '../../src/python/discover.ts';

const { module, test } = QUnit;
const handler = 'def client(data):\n    return data\n';

function find(files: Record<string, string | Uint8Array>) {
  const warnings: string[] = [];
  const found = findPythonHandlers(tempFolder(files), text => warnings.push(text));
  return { found, names: found.map(file => file.name), warnings };
}

module('Finding Python handlers', () => {
  test.each(
    'a top-level client makes a handler',
    {
      async: 'async def client(data, job): ...',
      decorated: '@cache(\n  size=1,\n)\ndef client (\n  data,\n): ...',
      imported: 'from _model import client',
      renamed: 'from _model import (\n  load,  # Slow.\n  run as client,\n)',
      continued: 'from _model import load, \\\n  client',
      assigned: 'client = Model(size=3).run',
      annotated: 'client: Callable[[dict], str] = lambda data: "x"',
      unpacked: 'model, client = load()',
      afterSemicolon: 'import os; client = os.getenv',
      conditional: 'try:\n  import torch\nexcept ImportError:\n  def client(data): ...',
      oneLineBlock: 'if sizes[1:]: client = run',
      afterClass: `class A:\n  x = 1\n${handler}`,
      afterAwkwardStrings: `a = "it's # (" + '"""' + r"\\""  # '''\n${handler}`,
      afterOpenBracket: `print(\n${handler}`,
      windows: `\ufeffdef client(data):\r\n    return data\r\n`,
      utf16: Buffer.from(`\ufeff${handler}`, 'utf16le'),
    },
    (assert, source) => assert.deepEqual(find({ 'a.py': source }).names, ['a']),
  );

  test.each(
    'any other client does not',
    {
      comment: '# def client(data):',
      docstring: `"""A "sample":\n${handler}"""`,
      continuedString: "a = 'x\\\nclient = run'",
      openString: `'''${'a'.repeat(100_000)}\n${handler}\\`,
      method: 'class A:\n\n  def client(self): ...\n# Note.\n  client = run',
      oneLineClass: 'class A: x = 1; client = run',
      local: 'def main():\n\tclient = connect()',
      script: 'if __name__ == "__main__":\n  client = connect()',
      argument: 'run(\nclient=other,\n)',
      module: 'import client\nfrom http import client as http_client',
      otherNames: 'def client_for(x): ...\nmy_client = a\nclient.x = b\nc.client = d\nclient == e',
      placeholder: 'client: Api\nclient = None',
    },
    (assert, source) => assert.deepEqual(find({ 'a.py': source }), { found: [], names: [], warnings: [] }),
  );

  test('names are in camel case, and helpers and environments are left alone', assert => {
    const others = ['_a', '_lib/b', '__pycache__/c', '.venv/d', 'env/lib/e', 'tests/f', 'make_gif'];
    const paths = ['speech_to_text', 'media/cut-clip', ...others].map(name => `${name}.py`);
    const { names, warnings } = find({
      ...Object.fromEntries(paths.map(path => [path, handler])),
      'env/pyvenv.cfg': '',
      'make-gif.ts': '',
    });
    assert.deepEqual(names, ['cutClip', 'speechToText']);
    assert.deepEqual(warnings, []);
  });

  test('a name that is taken is skipped with a warning', assert => {
    const { names, warnings } = find({ 'auth.py': handler, 'tools/draw.py': handler, 'draw.js': '' });
    assert.deepEqual(names, []);
    assert.true(warnings[0].includes('cannot be written in Python'));
    assert.true(warnings[1].includes('draw.js has the same name'));
  });

  test('a function that is nearly called client earns a warning', assert => {
    const { names, warnings } = find({
      'a.py': 'def clinet(data): ...',
      'b.py': 'async def Client(data): ...',
      'c.py': `def clients(): ...\n${handler}`,
      'd.py': 'def get_client(): client = run\ndef clean(): ...',
    });
    assert.deepEqual(names, ['c']);
    assert.deepEqual(
      warnings.map(text => /defines "(\w+)"/.exec(text)?.[1]),
      ['clinet', 'Client'],
    );
  });

  test('a warning quotes the source as it is written', assert => {
    const value = `int(os.getenv("N", default='2'))`;
    const { warnings } = find({ 'a.py': `"Notes"\nconcurrency = ${value}\n${handler}` });
    assert.true(warnings[0].includes(`is ${value}.`), warnings[0]);
  });

  test('concurrency is a plain number, and otherwise 1', assert => {
    const lines = ['', 'concurrency: int = 3  # Cores.', 'concurrency = os.cpu_count()', 'concurrency = 0'];
    const { found, warnings } = find(
      Object.fromEntries(lines.map((line, index) => [`h${index}.py`, `${line}\n${handler}`])),
    );
    assert.deepEqual(
      found.map(file => file.concurrency),
      [1, 3, 1, 1],
    );
    assert.strictEqual(warnings.length, 2);
    assert.true(warnings[0].includes('its concurrency is os.cpu_count(). Write a plain number'));
  });
});
