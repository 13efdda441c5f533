// Preloaded into an app's processes. It reports what the modules publish, moves the clock, and ends the
// process with its parent. The app itself needs no test mode.
import { channel } from 'node:diagnostics_channel';
import { createRequire } from 'node:module';
import { Worker, isMainThread } from 'node:worker_threads';
import { diagnostics, didYouMean, isRecord, messageOf, scheduleTriggers } from '@stonyx/internal';
import { linkToParent, probeForkedHosts, type ProbeLink } from './probe-links.ts';
import { PROBE_VARIABLE, type ProbeReport, type ProbeStart } from './probe-messages.ts';

const RealDate = Date;
/** The bot publishes here just before it runs the file that `discord.entry` names. */
const beforeEntry = channel('stonyx:discord:entry');
let clockOffset = 0;

function setClock(offset: number): void {
  clockOffset = offset;
  if (offset === 0 || globalThis.Date !== RealDate) return;
  const realNow = RealDate.now.bind(RealDate);
  RealDate.now = () => realNow() + clockOffset;
  globalThis.Date = new Proxy(RealDate, {
    construct: (target, args, newTarget) =>
      Reflect.construct(target, args.length > 0 ? args : [RealDate.now()], newTarget) as object,
  });
}

function report(parent: ProbeLink, topic: ProbeReport['topic'], change: unknown): void {
  try {
    parent.send({ fromProbe: true, topic, change });
  } catch {
    // A job's progress may not fit in JSON. The report is dropped, because the probe must never break the app.
  }
}

/** As JSON a picture is several times its size, and the reply shows it anyway. */
function withoutPreview(change: unknown): unknown {
  if (!isRecord(change) || !isRecord(change.progress) || !change.progress.preview) return change;
  return { ...change, progress: { ...change.progress, preview: undefined } };
}

async function runSchedule(name: string): Promise<string | undefined> {
  const trigger = scheduleTriggers.get(name);
  if (trigger) return trigger().then(() => undefined, messageOf);
  const names = [...scheduleTriggers.keys()];
  return `There is none of that name. ${didYouMean(name, names) ?? `The app has: ${names.join(', ') || 'none'}.`}`;
}

/** An entry may have REST clients and webhooks of its own, which know nothing of `discord.apiUrl`. */
function redirectDiscord(): void {
  const require = createRequire(import.meta.url);
  require('../simulate/redirect.cjs');
  require('../simulate/descendants.cjs');
}

function begin(start: ProbeStart): void {
  const parent = linkToParent(start);
  let forked = new Set<ProbeLink>();
  setClock(start.clockOffset);
  beforeEntry.subscribe(() => {
    if (process.env.STONYX_REDIRECT) redirectDiscord();
    forked = probeForkedHosts(
      () => clockOffset,
      message => isRecord(message) && parent.send(message),
    );
  });
  for (const topic of ['command', 'job', 'worker', 'module'] as const) {
    diagnostics[topic].subscribe((change: unknown) => report(parent, topic, withoutPreview(change)));
  }
  parent.onMessage(message => {
    if (!isRecord(message) || typeof message.clockOffset !== 'number') return;
    setClock(message.clockOffset);
    const { sync, schedule } = message;
    // Where hosts were forked, the first one answers, and the others only set their clocks.
    const [first, ...others] = forked;
    for (const link of others) link.send({ clockOffset });
    if (first) first.send(message);
    else if (typeof schedule !== 'string') report(parent, 'synced', { sync });
    else void runSchedule(schedule).then(failure => report(parent, 'synced', { sync, failure }));
  });
  // A forked host is in its parent's process group, and ends with it.
  if (start.pipe !== undefined) return;
  new Worker(new URL('./watchdog.js', import.meta.url), {
    workerData: start.parentPid,
    execArgv: [],
    env: {},
  }).unref();
}

// The app's own threads and forks inherit the preload, and are left alone.
const settings = process.env[PROBE_VARIABLE];
if (isMainThread && settings) {
  delete process.env[PROBE_VARIABLE];
  begin(JSON.parse(settings) as ProbeStart);
}
