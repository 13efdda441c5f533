import { ignore } from '@stonyx/internal';
import { defineScript, type RedisScript } from '@stonyx/internal/redis';
import { NOTICE_LIFETIME_MS, type WorkerNotice } from '../notices/notice.ts';
import type { SharedNotices } from '../notices/receiver.ts';
import { RequestRejection } from '../requests/rejection.ts';
import { digest, type ClusterContext } from './context.ts';

const MAX_QUEUED = 1000;
const LABEL = 'notice';

// KEYS: the queue, and the mark of this notice's id. It returns 0 if the queue is full.
const ADD = `
if redis.call('EXISTS', KEYS[2]) == 1 then return 1 end
if redis.call('LLEN', KEYS[1]) >= ${MAX_QUEUED} then return 0 end
redis.call('LPUSH', KEYS[1], ARGV[1])
redis.call('PEXPIRE', KEYS[1], ${NOTICE_LIFETIME_MS})
redis.call('SET', KEYS[2], '', 'PX', ${NOTICE_LIFETIME_MS})
return 1
`;

// KEYS: the queue, the place for this server's next notice, and the place of its last. A notice stays in its
// place until the server asks for the next, so a reply that is lost can be asked for again.
const TAKE = `
redis.call('DEL', KEYS[3])
local notice = redis.call('LRANGE', KEYS[2], 0, 0)[1] or redis.call('RPOPLPUSH', KEYS[1], KEYS[2])
redis.call('PEXPIRE', KEYS[2], ${NOTICE_LIFETIME_MS})
return notice
`;

interface QueuedNotice extends WorkerNotice {
  /** By Redis's clock. */
  addedAt: number;
}

type Consumer = Parameters<SharedNotices['consume']>[0];

/** Notices in Redis. Any server adds those of its workers, and any server with a listener takes them. */
export class NoticeQueue implements SharedNotices {
  readonly #context: ClusterContext;
  readonly #key: string;
  readonly #add: RedisScript<number>;
  readonly #take: RedisScript<Buffer | null>;
  #consumer: Consumer | undefined;
  #taken = 0;
  #isTaking = false;

  constructor(context: ClusterContext) {
    this.#context = context;
    this.#key = `${context.prefix}notices`;
    this.#add = defineScript(context.redis, 'notice_add', ADD);
    this.#take = defineScript(context.redis, 'notice_take', TAKE);
    context.bus.on('notice', () => this.takeAll());
  }

  consume(consumer: Consumer): void {
    this.#consumer = consumer;
  }

  async add(id: string, notice: WorkerNotice): Promise<void> {
    const { envelopes, bus } = this.#context;
    const sealed = envelopes.seal({ ...notice, addedAt: this.#now } satisfies QueuedNotice, LABEL);
    const mark = `${this.#key}:seen:${digest(`${notice.worker}\n${id}`)}`;
    const added = await this.#add([this.#key, mark], [sealed]).catch(ignore);
    if (added === undefined)
      throw new RequestRejection('OUTCOME_UNKNOWN', { problem: 'Redis is unavailable.' });
    if (added === 0)
      throw new RequestRejection('NOT_SENT', {
        problem: `${MAX_QUEUED} notices are waiting for a listener.`,
      });
    bus.hint('notice', '');
    this.takeAll().catch(ignore);
  }

  async takeAll(): Promise<void> {
    const consumer = this.#consumer;
    if (this.#isTaking) return;
    this.#isTaking = true;
    try {
      while (consumer?.wantsMore()) {
        const sealed = await this.#take(
          [this.#key, this.#placeOf(this.#taken), this.#placeOf(this.#taken - 1)],
          [],
        );
        if (!sealed) return;
        const notice = this.#open(sealed);
        if (notice && !consumer.deliver(notice)) return;
        this.#taken++;
      }
    } finally {
      this.#isTaking = false;
    }
  }

  get #now(): number {
    return performance.now() + this.#context.clockOffset;
  }

  #placeOf(count: number): string {
    return `${this.#key}:taken:${this.#context.serverId}:${count}`;
  }

  /** Gives undefined for a notice that must be passed over, so that it cannot block the rest. */
  #open(sealed: Buffer): WorkerNotice | undefined {
    const { envelopes, log } = this.#context;
    try {
      const { worker, name, data, addedAt } = envelopes.open<QueuedNotice>(sealed, LABEL);
      if (this.#now - addedAt <= NOTICE_LIFETIME_MS) return { worker, name, data };
      log.warn(`A notice from ${worker} was dropped, because nothing heard it within an hour.`);
    } catch (error) {
      log.error('A notice in Redis could not be read, and was dropped.', error);
    }
    return undefined;
  }
}
