import { once } from 'node:events';
import { Simulator, type Person, type SimulatorOptions } from '@stonyx/simulator';
import { Client, Events, GatewayIntentBits, type ClientOptions } from 'discord.js';

const { Guilds, GuildMessages, MessageContent } = GatewayIntentBits;

/** Starts simulators and plain discord.js clients that end with the test. */
export function useSimulator(hooks: NestedHooks) {
  const cleanups: (() => Promise<void>)[] = [];
  hooks.afterEach(async () => {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  });

  async function simulator(options?: SimulatorOptions) {
    const sim = await Simulator.start(options);
    cleanups.push(() => sim.close());
    return sim;
  }

  function newClient(sim: Simulator, options: Partial<ClientOptions> = {}) {
    const client = new Client({
      intents: [Guilds, GuildMessages, MessageContent],
      ws: { buildIdentifyThrottler: () => ({ waitForIdentify: async () => {} }) },
      ...options,
      rest: { api: sim.apiUrl, ...options.rest },
    });
    cleanups.push(() => client.destroy());
    return client;
  }

  async function login(sim: Simulator, options?: Partial<ClientOptions>) {
    const client = newClient(sim, options);
    await Promise.all([once(client, Events.ClientReady), client.login(sim.token)]);
    return client as Client<true>;
  }

  async function start(options?: SimulatorOptions, clientOptions?: Partial<ClientOptions>) {
    // The deadline is tested by moving the clock, so a busy machine cannot miss it.
    const sim = await simulator({ responseDeadline: 30_000, ...options });
    const client = await login(sim, clientOptions);
    /** Does something as a person, and resolves with the exchange and what discord.js made of it. */
    async function receive(act) {
      const arrival = once(client, Events.InteractionCreate);
      const exchange = act();
      const [interaction] = await arrival;
      return { exchange, interaction };
    }
    return {
      sim,
      client,
      receive,
      mina: sim.member('mina'),
      channel: client.channels.cache.get(sim.channel.id),
    };
  }

  return { simulator, newClient, login, start };
}

/** Discord's code for the error that a call ends in. */
export function refusalOf(call: Promise<unknown>) {
  return call.then(
    () => 'accepted',
    error => error.code ?? error.status,
  );
}

/** Makes the calls one after another, and gives what each ended in. */
export async function refusalsOf(calls: (() => Promise<unknown>)[]) {
  const outcomes: unknown[] = [];
  for (const call of calls) outcomes.push(await refusalOf(call()));
  return outcomes;
}

/** Runs a command that nobody registered, for tests that only need an interaction. */
export function runAny(person: Person) {
  return person.run('/x', {}, { force: true });
}
