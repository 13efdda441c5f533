import QUnit from 'qunit';
import { relayWording } from '../../stonyx-discord/src/features/relay/wording.ts';
import { replyWording } from '../../stonyx-discord/src/replies/wording.ts';
import { judge } from './verdict.ts';

const { module, test } = QUnit;
const { answeredPrivately, mayRepeat } = replyWording;
const [FIRST, SECOND] = ['result 0/0', 'result 0/1'];

/** A message with these versions. `fields` go into the message and into each version. */
function message(contents: string | string[], fields = {}) {
  const blank = { components: [], files: [], pinged: { everyone: false, users: [] }, ...fields };
  const versions = [contents].flat().map(content => ({ ...blank, content }));
  return { place: 'channel', isDeleted: false, isStranded: false, versions, ...fields };
}
const ephemeral = (content: string) => message(content, { place: 'ephemeral' });
const direct = (content: string) => message(content, { place: 'direct' });
const withFile = (text: string) => message(FIRST, { files: [{ data: Buffer.from(text) }] });

/** These words of an attempt's output. */
const page = (indexes: number[], attempt = 1) => indexes.map(index => `w0-${attempt}-${index};`).join(' ');
const [DONE, DONE_AGAIN] = [1, 2].map(attempt => `${FIRST} by attempt ${attempt}`);
const streamed = (...contents: (string | string[])[]) => contents.map(each => message(each));
const THREE = { words: 3 };

const unknown = message(relayWording.relayOutcomeUnknown);
const timeout = message(relayWording.relayTimeout);

/** `starts` has the process id of each worker that began the job. */
function violationsOf(messages, { starts = [0], ...facts } = {}) {
  const order = { number: 0, attempts: 1, words: 0, parts: 1, bytes: 0, secret: false, hangs: false };
  const command = {
    ...order,
    userId: '1',
    isText: false,
    isAccepted: true,
    killedWorkers: [],
    messages,
    ...facts,
  };
  return judge(
    [command],
    starts.map(pid => ({ number: 0, pid })),
  ).violations;
}

module('the judge of a chaos run', () => {
  test.each(
    'notices',
    {
      'only a status': [/no final answer/, [message('Running')]],
      'a deleted answer': [/no final answer/, [message(FIRST, { isDeleted: true })]],
      'a text command that ran in silence': [/no final answer/, [], { isText: true, isAccepted: false }],
      'a second start': [/started 2 times/, [message(FIRST)], { starts: [0, 0] }],
      'a start with no acknowledgement': [/never accepted/, [], { isAccepted: false }],
      'a result with no start': [/never ran/, [message(FIRST)], { starts: [] }],
      'a false "nothing was run"': [
        /ran, but was answered with NOT_SENT/,
        [message(relayWording.relayNotSent)],
      ],
      'a status over the answer': [/changed after/, [message([FIRST, 'Running', FIRST])]],
      'two outcomes': [/changed after/, [message(FIRST, { isDeleted: true }), timeout]],
      'a lost result': [/worker survived/, [unknown]],
      'a job that was lost on its way': [/worker survived/, [unknown], { starts: [] }],
      'a lost job': [/worker survived/, [unknown], { starts: [] }],
      "a result lost with another worker's death": [/worker survived/, [unknown], { killedWorkers: [7] }],
      'a job that was forgotten': [/did not hang/, [timeout]],
      'a mix-up': [/another job's result/, [message('result 7/0')]],
      'two places': [/more than one place/, [message(FIRST), direct(FIRST)]],
      'a public repeat': [/more than once/, [message(FIRST), message(FIRST), message(mayRepeat)]],
      'a private repeat with no warning': [/more than once/, [ephemeral(FIRST), ephemeral(FIRST)]],
      'a missing part': [/lacks a part/, [message(FIRST)], { parts: 2 }],
      'swapped parts': [/out of order/, [message(SECOND), message(FIRST)], { parts: 2 }],
      'a missing file': [/its file/, [message(FIRST)], { bytes: 4 }],
      "another job's file": [/its file/, [withFile('7 7 ')], { bytes: 4 }],
      'a status that stays': [/left a status/, [message('Running'), direct(FIRST)]],
      'a placeholder that stays': [/left a status/, [message(''), direct(FIRST)]],
      'a button that stays': [/Cancel button/, [message(FIRST, { components: [{}] })]],
      'a leak that was deleted': [
        /in public/,
        [message(FIRST, { isDeleted: true }), direct(FIRST)],
        { secret: true },
      ],
      'lost output': [/lost a part/, streamed(page([0, 2]), DONE), THREE],
      'output that ends early': [/lost a part/, streamed(page([0, 1]), DONE), THREE],
      'repeated output': [/repeats a part/, streamed(page([0, 1]), page([1, 2]), DONE), THREE],
      'swapped pages': [/output out of order/, streamed(page([2]), page([0, 1]), DONE), THREE],
      'output under the result': [/after its result/, streamed(page([0, 1]), DONE, page([2])), THREE],
      "another job's output": [/another job's output/, streamed(['w7-1-0;', DONE])],
      "an earlier attempt's page": [
        /earlier attempt/,
        streamed(page([0, 1, 2], 2), page([2]), DONE_AGAIN),
        THREE,
      ],
      'output that a failure took back': [
        /lost a part/,
        [message([page([0, 1]), page([0])]), timeout],
        { ...THREE, hangs: true },
      ],
      'a page that the bot deleted': [
        /lost a part/,
        [message(page([0]), { isDeleted: true }), ...streamed(page([1, 2]), DONE)],
        THREE,
      ],
      'private output that a warning does not bring back': [
        /lost a part/,
        [page([0]), page([0]), DONE, mayRepeat].map(ephemeral),
        THREE,
      ],
      'a status under a page': [/left a status/, streamed(`${page([0, 1, 2])}\n\n50%`, DONE), THREE],
      'a ping': [/pinged/, [message(FIRST, { pinged: { everyone: true, users: [] } })]],
    },
    (assert, [expected, messages, facts]) => {
      const [violation] = violationsOf(messages, facts);
      assert.true(expected.test(violation), violation);
    },
  );

  test.each(
    'accepts',
    {
      'a status and then the result': [[message(['', 'Running', FIRST, FIRST])]],
      'a result with its file': [[withFile('0 0 ')], { bytes: 4 }],
      'a status that Discord keeps': [[message('Running', { isStranded: true }), direct(FIRST)]],
      'a private answer with a public note': [[direct(FIRST), message(answeredPrivately)], { secret: true }],
      'a private repeat with a warning': [[FIRST, SECOND, SECOND, mayRepeat].map(ephemeral), { parts: 2 }],
      'no result from a killed worker': [[unknown], { starts: [7], killedWorkers: [7] }],
      'a job that was on its way to a killed worker': [[unknown], { starts: [], killedWorkers: [7] }],
      'output over several messages': [streamed([page([0]), page([0, 1])], `${page([2])}\n\n${DONE}`), THREE],
      'output that a new attempt replaced': [streamed([page([0]), page([0, 1, 2], 2)], DONE_AGAIN), THREE],
      'output that a failure cut short': [[message(page([0])), timeout], { ...THREE, hangs: true }],
      'a page that a moderator deleted': [
        [message(page([0]), { isDeleted: true }), ...streamed(page([1, 2]), DONE)],
        { ...THREE, mishap: 'reply deleted' },
      ],
      'a private page that repeats with a warning': [
        [page([0]), `${page([1])}\n\n50%`, page([1, 2]), DONE, mayRepeat].map(ephemeral),
        THREE,
      ],
      'a timeout for a hung handler': [[timeout], { hangs: true }],
      'silence for a command that never arrived': [[], { isAccepted: false, starts: [] }],
    },
    (assert, [messages, facts]) => assert.deepEqual(violationsOf(messages, facts), []),
  );
});
