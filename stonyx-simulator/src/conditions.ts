import { z } from 'zod';
import { SimulatorError } from './errors.ts';

export interface TeamMember {
  /** The name that `member()` and `visitor()` know the person by. */
  name: string;
  role: 'admin' | 'developer' | 'read_only';
  /** True for someone who has not accepted the invitation yet. */
  invited?: boolean;
}

/** The options that `Simulator.configure()` can change while the simulator runs. */
export interface Conditions {
  /** The round-trip time to Discord, in milliseconds. A new connection pays two more round trips. */
  latency?: number;
  /** The bytes a second that the bot can upload, shared by all its requests. By default there is no limit. */
  uploadSpeed?: number;
  /** Sends bucket headers, and answers 429 past a route's limit or 50 requests a second with the bot's token. */
  rateLimits?: boolean;
  /** Milliseconds that Discord's ids and timestamps are ahead of this machine's clock. It may be negative. */
  clockSkew?: number;
  /** Where the application can be installed: 0 for guilds, 1 for users. */
  integrationTypes?: readonly number[];
  /** Makes a team own the application. `developer` owns the team, and these are its other members. */
  team?: readonly TeamMember[] | null;
  /** While this is set, no interaction reaches the gateway. The simulator never calls the URL. */
  interactionsEndpointUrl?: string | null;
  /** The application's `bot_require_code_grant`. */
  requireCodeGrant?: boolean;
  /** How many of the day's 1,000 logins are left. Each identify spends one. */
  loginsRemaining?: number;
  /** Milliseconds from now until the bot has 1,000 logins again. */
  loginsResetAfter?: number;
}

export const DAILY_LOGINS = 1000;
export const DAY_MS = 24 * 60 * 60_000;
const MAX_LATENCY_MS = 60_000;
const MAX_SKEW_MS = 365 * DAY_MS;

export const DEFAULT_CONDITIONS: Required<Conditions> = {
  latency: 0,
  uploadSpeed: Infinity,
  rateLimits: false,
  clockSkew: 0,
  integrationTypes: [0],
  team: null,
  interactionsEndpointUrl: null,
  requireCodeGrant: false,
  loginsRemaining: DAILY_LOGINS,
  loginsResetAfter: DAY_MS,
};

const teamMember = z.strictObject({
  name: z.string().min(1),
  role: z.enum(['admin', 'developer', 'read_only']),
  invited: z.boolean().optional(),
});

const conditionsForm = z
  .strictObject({
    latency: z.number().min(0).max(MAX_LATENCY_MS),
    uploadSpeed: z.number().min(1).or(z.literal(Infinity)),
    rateLimits: z.boolean(),
    clockSkew: z.int().min(-MAX_SKEW_MS).max(MAX_SKEW_MS),
    integrationTypes: z.array(z.int()),
    team: z.array(teamMember).nullable(),
    interactionsEndpointUrl: z.url().nullable(),
    requireCodeGrant: z.boolean(),
    loginsRemaining: z.int().min(0).max(DAILY_LOGINS),
    loginsResetAfter: z.int().min(0).max(DAY_MS),
  })
  .partial();

/** Checks the conditions, and returns those that are not undefined. */
export function checkConditions(conditions: unknown): Conditions {
  const { data, error } = conditionsForm.safeParse(conditions);
  if (data) return Object.fromEntries(Object.entries(data).filter(([, value]) => value !== undefined));
  const problems = error.issues.map(({ path, message }) =>
    [path.join('.'), message].filter(Boolean).join(': '),
  );
  throw new SimulatorError('INVALID_ARGUMENT', {
    problem: `The simulator cannot use these conditions (${problems.join('; ')}).`,
    fix: `The conditions are ${Object.keys(DEFAULT_CONDITIONS).join(', ')}. Times are in milliseconds.`,
  });
}
