// One end of one contender.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { servePeer } from '../support/serve-peer.js';
import { contenders } from './contenders.js';

const CONNECTS_AT_ONCE = 50;
const MAX_SAMPLES = 1 << 20;

let server;
let request;
let samples;
let clients = 0;
let heard = 0;
let lastHeardAt;

/** The monotonic clock is the same in every process of a machine. */
const nowMs = () => Number(process.hrtime.bigint()) / 1e6;

function onNews() {
  if (++heard === clients) lastHeardAt = nowMs();
}

/** Values that are this many bytes as JSON. */
const payloads = {
  text: bytes => ({
    text: randomBytes(bytes)
      .toString('base64')
      .slice(0, bytes - 11),
  }),
  rows: bytes =>
    Array.from({ length: bytes / 64 }, (_row, index) => ({ id: 1000 + index, ...payloads.text(53) })),
};

servePeer({
  async listen({ name, ...options }) {
    server = await contenders[name].listen(options);
    return server.port;
  },

  async connect({ name, total, ...target }) {
    while (clients < total) {
      const count = Math.min(CONNECTS_AT_ONCE, total - clients);
      [request] = await Promise.all(
        Array.from({ length: count }, () => contenders[name].connect(target, onNews)),
      );
      clients += count;
    }
  },

  async echo({ shape, bytes, inFlight, durationMs }) {
    const payload = payloads[shape](bytes);
    if (JSON.stringify(await request(payload)) !== JSON.stringify(payload))
      throw new Error('The echo differs.');

    // A new array in each round would set off full garbage collections, and count against the contender.
    samples ??= new Float64Array(MAX_SAMPLES);
    const startedAt = performance.now();
    let count = 0;
    const loop = async () => {
      for (let sentAt = performance.now(); sentAt - startedAt < durationMs;) {
        await request(payload);
        const answeredAt = performance.now();
        samples[count++ % MAX_SAMPLES] = answeredAt - sentAt;
        sentAt = answeredAt;
      }
    };
    await Promise.all(Array.from({ length: inFlight }, loop));

    const perSecond = (count * 1000) / (performance.now() - startedAt);
    const sorted = samples.subarray(0, count).sort();
    return {
      perSecond,
      count,
      p50: sorted[Math.floor(sorted.length * 0.5)],
      p99: sorted[Math.floor(sorted.length * 0.99)],
    };
  },

  startJob(bytes) {
    server.runJob(bytes).catch(() => {});
  },

  /** Returns the job's time in milliseconds, or null if it takes longer than `limitMs`. */
  async timeJob({ bytes, limitMs }) {
    const startedAt = performance.now();
    const result = await Promise.race([server.runJob(bytes), sleep(limitMs)]);
    if (result === undefined) return null;
    if (result.length !== bytes) throw new Error('The result has the wrong length.');
    return performance.now() - startedAt;
  },

  cpuMs() {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1000;
  },

  async memory() {
    for (let pass = 0; pass < 3; pass++) await sleep(50, globalThis.gc());
    const { rss, heapUsed, external } = process.memoryUsage();
    return { rss, heap: heapUsed + external };
  },

  broadcast() {
    const startedAt = nowMs();
    server.broadcast(payloads.text(100));
    return startedAt;
  },

  async whenAllHeard() {
    while (heard < clients) await sleep(5);
    heard = 0;
    return lastHeardAt;
  },
});
