import type { Logger } from '@stonyx/internal';
import type { Wording } from '../../core/wording.ts';
import type { Source } from '../../replies/writer/address.ts';
import type { Responders } from '../../replies/responders.ts';
import type { CommandConfig } from '../command-config.ts';
import type { CooldownStore } from '../cooldowns/store.ts';
import type { CommandRegistry } from '../definition/registry.ts';
import type { PermissionLevel } from '../guards/levels.ts';
import type { Owners } from '../guards/owners.ts';
import type { Context } from './context.ts';
import type { Route } from './route.ts';

/** What the commands of one running bot share. A feature adds its own service by declaration merging. */
export interface Services {
  readonly config: CommandConfig;
  readonly log: Logger;
  readonly wording: Wording;
  readonly responders: Responders;
  readonly owners: Owners;
  readonly levels: readonly PermissionLevel[];
  readonly cooldowns: CooldownStore;
  /** The commands as they are now. A reload replaces them, so do not keep this. */
  readonly registry: CommandRegistry;
  createContext(source: Source, route: Route): Context;
}
