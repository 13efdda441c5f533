import { defineCommand, Refusal } from '@stonyx/discord';
import { SocketServer, type ResultOf } from '@stonyx/sockets';

const gibibytes = (bytes: number) => (bytes / 2 ** 30).toFixed(1);

function duration(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

function describe(status: ResultOf<'status', 'client'>): string {
  return [
    `Load: ${status.load.toFixed(2)} on ${status.processors} CPUs`,
    `Memory: ${gibibytes(status.usedBytes)} of ${gibibytes(status.totalBytes)} GiB`,
    `Uptime: ${duration(status.uptimeSeconds)}`,
  ].join('\n');
}

export default defineCommand({
  description: "Show every worker's load, memory and uptime",
  text: true,
  async run(ctx) {
    // Runs socket-handlers/status.ts on all workers at once.
    const outcomes = await new SocketServer().gather('status');
    if (outcomes.length === 0) throw new Refusal('No worker is online. Start one with `stonyx worker`.');

    // An embed holds at most 25 fields.
    const fields = outcomes.slice(0, 25).map(outcome => ({
      name: outcome.worker,
      value: outcome.ok ? describe(outcome.value) : `No answer (${outcome.error.code})`,
      inline: true,
    }));
    await ctx.reply({ embeds: [{ title: `Workers online: ${outcomes.length}`, color: 0x3fb56b, fields }] });
  },
});
