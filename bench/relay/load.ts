import assert from 'node:assert/strict';
import type { Message, Simulator } from '@stonyx/simulator';

/** Each user waits for one answer before the next command, so no default limit refuses any. */
export const USERS = 128;
/** Answers are counted only once the bot has used up any burst that its limiter allows. */
const LEAD_IN_MS = 500;

/** A status has a Cancel button, and a final answer has none. */
const isFinal = (message: Message): boolean => !message.thinking && message.components.length === 0;

async function cpuMicroseconds(discord: Simulator): Promise<number> {
  return Number((await discord.member('auditor').run('/cpu')).content);
}

/** Keeps every user busy, and fails unless each command gets its own answer. */
export async function runLoad(
  discord: Simulator,
  measuredMs: number,
): Promise<{ perSecond: number; cpu: number }> {
  const cpuBefore = await cpuMicroseconds(discord);
  const countsFrom = performance.now() + LEAD_IN_MS;
  const endsAt = countsFrom + measuredMs;
  let sent = 0;
  let counted = 0;

  async function keepAsking(name: string): Promise<void> {
    const person = discord.member(name);
    while (performance.now() < endsAt) {
      const number = sent++;
      const answer = await person.run('/shout', { text: `text ${number}` }).reply(isFinal);
      assert.equal(answer.content, `TEXT ${number}`);
      const now = performance.now();
      if (now >= countsFrom && now < endsAt) counted++;
    }
  }

  await Promise.all(Array.from({ length: USERS }, (_, index) => keepAsking(`user-${index}`)));
  return {
    perSecond: counted / (measuredMs / 1000),
    cpu: ((await cpuMicroseconds(discord)) - cpuBefore) / sent,
  };
}
