import { ignore, totalSlots } from '@stonyx/internal';
import type { WorkerInfo } from '@stonyx/sockets';
import { defineCommand, defineComponent } from '../../commands/definition/define.ts';
import { ownerOnly } from '../../commands/guards/built-in.ts';
import { Refusal } from '../../core/refusal.ts';
import { asCode } from '../../core/as-code.ts';
import type { Translate } from '../../core/wording.ts';
import { NOBODY } from '../../replies/content.ts';
import { requireController } from './controller.ts';
import { currentJobs } from './find-jobs.ts';
import { CANCEL_ROUTE, CHOICE_ROUTE, relativeTime } from './status.ts';

const MAX_LISTED_WORKERS = 25;

/** Under output the button says Stop, and that message may be the only copy. In any doubt, the answer is no. */
function isUnderBareStatus(button: object, t: Translate): boolean {
  const label = 'label' in button ? button.label : undefined;
  return label === t('relayCancelButton') && label !== t('relayStopButton');
}

export const cancelButton = defineComponent({
  id: CANCEL_ROUTE,
  // Whoever started a job may stop it, whatever has become of their rights since.
  skipAuth: true,
  async run(ctx) {
    await requireController(ctx, ctx.params.user);
    const { relay } = ctx.services;
    // A cancel that Redis does not hear would be lost at a restart, and the job would run after all.
    if ((await currentJobs())?.isReachable === false) throw new Refusal(ctx.builtInText('relayCannotCancel'));
    await ctx.interaction.deferUpdate();
    // The job's own final answer replaces the status, so that a click can never overwrite a result.
    const wasInFlight = await relay.cancel(ctx.params.job);
    if (wasInFlight && !(await relay.whenAnswered(ctx.params.job))) return;
    // A message that the bot could not reach any more can be edited through this click.
    const message = await ctx.interaction.fetchReply().catch(ignore);
    const button = message?.resolveComponent(ctx.interaction.customId);
    if (button) {
      // Another process may be posting the result just now, so its text is then left alone.
      const isReplaced = isUnderBareStatus(button, ctx.builtInText) && (wasInFlight || !relay.isShared);
      const content = isReplaced ? ctx.builtInText('relayAlreadyEnded') : undefined;
      const isEdited = await ctx.update({ content, components: [] }).then(() => true, ignore);
      if (isEdited && isReplaced) return;
    }
    if (!wasInFlight) throw new Refusal(ctx.builtInText('relayAlreadyEnded'));
  },
});

export const choiceButton = defineComponent({
  id: CHOICE_ROUTE,
  // The command's own checks have let this user start the job.
  skipAuth: true,
  async run(ctx) {
    const { job, user, question, index } = ctx.params;
    if (user !== ctx.user.id) throw new Refusal(ctx.builtInText('invokerOnly'));
    // The job's own writer takes the buttons away, so that a click can never overwrite newer output.
    await ctx.interaction.deferUpdate();
    const isTaken = await ctx.services.relay.choices.choose({ jobId: job, key: question }, Number(index));
    if (!isTaken) throw new Refusal(ctx.builtInText('relayQuestionClosed'));
  },
});

function listItem(line: string, { login }: WorkerInfo, t: Translate): string {
  return `- ${t(login === 'token' ? 'workersByToken' : 'workersBySharedKey', { line })}`;
}

function describeWorker(worker: WorkerInfo, t: Translate): string {
  const { name, labels, handlers, running, draining, resting } = worker;
  const tags = Object.entries(labels)
    .map(([key, value]) => `${key}=${value}`)
    .join(' ');
  let line = t('workersLine', {
    name: tags ? `${asCode(name)} ${asCode(tags)}` : asCode(name),
    running,
    slots: totalSlots(worker),
    handlers: asCode(handlers.join(', ')),
  });
  if (resting) line = t('workersResting', { line, handlers: asCode(resting.join(', ')) });
  return listItem(draining ? t('workersDraining', { line }) : line, worker, t);
}

function describeWorkers(workers: WorkerInfo[], t: Translate): string {
  if (workers.length === 0) return t('workersNone');
  const total = (count: (worker: WorkerInfo) => number): number =>
    workers.reduce((sum, worker) => sum + count(worker), 0);
  const unlisted = workers.length - MAX_LISTED_WORKERS;
  return [
    t('workersSummary', {
      workers: workers.length,
      running: total(each => each.running),
      slots: total(totalSlots),
    }),
    ...workers.slice(0, MAX_LISTED_WORKERS).map(worker => describeWorker(worker, t)),
    ...(unlisted > 0 ? [t('workersMore', { count: unlisted })] : []),
  ].join('\n');
}

export const workersCommand = defineCommand({
  name: 'workers',
  description: 'List the workers that are online',
  // Names and labels describe the owner's own machines.
  guards: [ownerOnly],
  ephemeral: true,
  async run(ctx) {
    await ctx.services.relay.catchUp();
    const known = (await (await currentJobs())?.workers({ offline: true })) ?? [];
    const offline = known
      .filter(worker => !worker.online)
      .sort((a, b) => b.lastSeen - a.lastSeen)
      .slice(0, MAX_LISTED_WORKERS)
      .map(worker => {
        const values = { name: asCode(worker.name), lastSeen: relativeTime(worker.lastSeen) };
        return listItem(ctx.builtInText('workersOffline', values), worker, ctx.builtInText);
      });
    const content = [
      describeWorkers(
        known.filter(worker => worker.online),
        ctx.builtInText,
      ),
      ...offline,
    ].join('\n');
    await ctx.reply({ content, allowedMentions: NOBODY });
  },
});
