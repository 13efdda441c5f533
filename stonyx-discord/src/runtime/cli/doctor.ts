import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { CodedError, isRecord, messageOf, showPath, type Finding } from '@stonyx/internal';
import { diagnoseRedis } from '@stonyx/internal/redis';
import { ApplicationIntegrationType, PermissionsBitField } from 'discord.js';
import { withDescendants } from '../../commands/definition/node.ts';
import { activeDevGuild } from '../../commands/command-config.ts';
import { fillTables } from '../../compat/client-tables.ts';
import { missingMembers, SET_ON_CLIENT } from '../../compat/leftovers.ts';
import { checkEntry } from '../../compat/own-client/entry-file.ts';
import { FileReport, OWN_LOADER } from '../../compat/report.ts';
import { fromHost } from '../from-host.ts';
import type { BotConfig } from '../config.ts';
import {
  createRest,
  fetchApplication,
  fetchGuilds,
  intentsRefused,
  notAllowed,
} from '../connection/application.ts';
import { GatewayConnection } from '../connection/connection.ts';
import { AT_START, describeLimit, fetchLoginLimit, loginDelay } from '../connection/login-pacer.ts';
import { checkEndpoint, checkInvite, checkUserInstalls } from '../connection/portal-checks.ts';
import type { Schedule } from '../../features/schedules/load-schedules.ts';
import { FileSettingsStore } from '../../features/server-settings/file-store.ts';
import { checkLocales } from '../../features/translations/check-locales.ts';
import { botPermissionsOf } from '../../commands/guards/guard.ts';
import { toLevels } from '../../commands/guards/levels.ts';
import { AppLoader, type App } from '../app/app-loader.ts';
import { layoutsOf, REDIS_VARIABLE, redisNeeds } from '../redis/needs.ts';

/** The permissions that text commands need. An interaction can be answered without any. */
const FOR_TEXT = [
  'ViewChannel',
  'SendMessages',
  'SendMessagesInThreads',
  'ReadMessageHistory',
  'EmbedLinks',
  'AttachFiles',
] as const;

function failure(error: unknown): Finding {
  return error instanceof CodedError
    ? { status: 'failure', text: error.problem, fix: error.fix }
    : { status: 'failure', text: messageOf(error) };
}

function inviteUrl(applicationId: string, app: App | undefined, { auth }: BotConfig): string {
  const { commands = [], components, words } = app?.registry ?? {};
  const routes = [...commands.flatMap(withDescendants), ...(components?.all ?? [])];
  const declared = botPermissionsOf([...auth, ...routes.flatMap(route => route.guards)]);
  const permissions = new PermissionsBitField([declared, words?.size ? FOR_TEXT : 0n]).bitfield;
  return `https://discord.com/oauth2/authorize?client_id=${applicationId}&scope=bot+applications.commands&permissions=${permissions}`;
}

function userInstalledCommands({ placement }: App): string[] {
  return placement.globalCommands
    .filter(node => placement.installsOf(node)?.includes(ApplicationIntegrationType.UserInstall))
    .map(node => node.label);
}

function describeSchedule({ file, timezone, timeAfter }: Schedule, { runSchedules }: BotConfig): Finding {
  if (runSchedules === false)
    return { status: 'info', text: `${file} does not run here, since discord.runSchedules is off.` };
  const style = { timeZone: timezone, dateStyle: 'full', timeStyle: 'medium' } as const;
  const next = new Date(timeAfter(Date.now())).toLocaleString('en-GB', style);
  return { status: 'ok', text: `${file} runs next on ${next} (${timezone}).` };
}

function checkSettingsFolder(folder: string): Finding[] {
  const findings: Finding[] = [];
  new FileSettingsStore(folder, { error: (_text, error) => findings.push(failure(error)) });
  // The bot makes the folder at the first write.
  let nearest = folder;
  while (!existsSync(nearest) && dirname(nearest) !== nearest) nearest = dirname(nearest);
  try {
    accessSync(nearest, constants.W_OK);
  } catch (error) {
    findings.push({
      status: 'warning',
      text: `This user cannot save settings in ${showPath(folder)} (${messageOf(error)}).`,
      fix: 'Check its permissions, or change discord.settingsDir.',
    });
  }
  return findings;
}

async function* checkAccount(config: BotConfig, app: App | undefined): AsyncIterable<Finding> {
  const rest = createRest(config);
  const application = await fetchApplication(rest, config);
  yield { status: 'ok', text: `The token belongs to the application "${application.name}".` };
  for (const intent of app?.requirements.privileged ?? []) {
    if (notAllowed([intent], application).length > 0) yield failure(intentsRefused([intent]));
    else
      yield {
        status: 'ok',
        text: `The privileged intent ${intent.name} is on (needed by ${intent.neededBy}).`,
      };
  }
  const endpoint = checkEndpoint(application);
  if (endpoint) yield endpoint;
  yield* checkUserInstalls(application, app ? userInstalledCommands(app) : []);

  const devGuildId = activeDevGuild(config);
  if (devGuildId && !(await fetchGuilds(rest)).some(({ id }) => id === devGuildId)) {
    yield {
      status: 'warning',
      text: `The bot is not in the development server ${devGuildId}, which is the only place where it registers commands.`,
      fix: 'Check DISCORD_DEV_GUILD_ID, or invite the bot there with the link below.',
    };
  }

  const limit = await fetchLoginLimit(rest);
  if (loginDelay(limit, config.shards?.length || (config.shardCount ?? 1), AT_START) > 0) {
    const fix = 'The bot will wait before it logs in. Find out why it restarts or reconnects so often.';
    yield { status: 'warning', text: describeLimit(limit), fix };
  }
  yield* checkInvite(application);
  yield { status: 'info', text: `Invite the bot with ${inviteUrl(application.id, app, config)}` };
}

/** The settings of @stonyx/sockets, if the app has it. */
async function socketsConfig(): Promise<Record<string, unknown> | undefined> {
  const { sockets } = (await import('stonyx/config')).default;
  return isRecord(sockets) ? sockets : undefined;
}

/** A worker is told where its server is. */
async function isWorkerMachine(): Promise<boolean> {
  const sockets = await socketsConfig();
  return Boolean(sockets?.address) && sockets?.role !== 'server';
}

async function* checkSharedState(
  { redisUrl, redisPrefix }: BotConfig,
  app: App | undefined,
): AsyncIterable<Finding> {
  if (redisUrl) {
    const needs = redisNeeds(layoutsOf(redisPrefix), { hasSettings: Boolean(app?.settingFields.length) });
    yield* await diagnoseRedis(redisUrl, REDIS_VARIABLE, needs);
  }
  const sockets = await socketsConfig();
  if (!sockets || sockets.role === 'client' || Boolean(sockets.redisUrl) === Boolean(redisUrl)) return;
  const [set, unset] = redisUrl ? [REDIS_VARIABLE, 'SOCKET_REDIS_URL'] : ['SOCKET_REDIS_URL', REDIS_VARIABLE];
  yield {
    status: 'warning',
    text: `${set} is set and ${unset} is not, so no other process can answer the jobs of one that dies.`,
    fix: `Set ${unset} too.`,
  };
}

export default async function* doctor(): AsyncIterable<Finding> {
  const { config, log, unknownKeys } = await fromHost();
  for (const { text, fix, isMisspelt } of unknownKeys)
    if (!isMisspelt) yield { status: 'warning', text, fix };
  const report = new FileReport();
  let app: App | undefined;
  try {
    app = await new AppLoader(config, { ...log, warn: text => report.warn(text, undefined) }).inspect(report);
    // These check the settings that only a running bot reads.
    toLevels(config.permissionLevels);
    const connection = new GatewayConnection(app.requirements, { config, log });
    await connection.close();
    fillTables(connection.client, app.tables);
    // onClient may open connections, so it is not run here. The boot checks what it sets.
    for (const text of config.onClient || config.entry
      ? []
      : missingMembers(app.codeByFile, connection.client))
      report.warn(text, SET_ON_CLIENT);

    if (config.entry)
      yield {
        status: 'ok',
        text: `${showPath(checkEntry(config).entry)} runs with its own loaders, so doctor does not read its files.`,
      };
    const commands = app.registry.commands.length;
    const events = app.listeners.length;
    const text = `Commands in ${showPath(config.commandDir)}: ${commands}. Event handlers in ${showPath(config.eventDir)}: ${events}.`;
    if (report.commandFiles > 0 && app.existing.exported.length + app.existing.pieces.length === 0)
      yield {
        status: 'failure',
        text: `No file in ${showPath(config.commandDir)} is loaded as a command.`,
        fix: `Make the changes below. ${OWN_LOADER}`,
      };
    else if (config.entry || commands + events + app.schedules.length + app.existing.pieces.length > 0)
      yield { status: 'ok', text };
    else yield { status: 'warning', text, fix: 'Run "stonyx generate command ping".' };
    yield* app.schedules.map(schedule => describeSchedule(schedule, config));
    yield* checkLocales(app.locales);
    if (app.settingFields.length > 0 && !config.redisUrl) yield* checkSettingsFolder(config.settingsDir);
  } catch (error) {
    yield failure(error);
  }
  yield* report.findings.filter(({ status }) => status !== 'ok' || report.hasExistingFiles);

  if (!config.token && (await isWorkerMachine())) {
    yield {
      status: 'info',
      text: 'There is no bot token. A worker needs none: keep it on the machine that runs the bot.',
    };
    return;
  }
  yield* checkSharedState(config, app);
  if (!config.token && config.entry) {
    yield {
      status: 'info',
      text: 'The bot uses the token that the entry logs in with. Set DISCORD_TOKEN for doctor and deploy.',
    };
    return;
  }
  try {
    yield* checkAccount(config, app);
  } catch (error) {
    // An app needs no token until it goes live.
    yield { ...failure(error), ...(!config.token && { status: 'warning' }) };
  }
}
