export { SimulatorError, errorCodes } from './errors.ts';
export { Simulator } from './simulator.ts';

export type { Commands } from './commands/commands.ts';
export type { OptionChoice, RegisteredCommand } from './commands/definition.ts';
export type { Conditions, TeamMember } from './conditions.ts';
export type { Gateway } from './gateway/gateway.ts';
export type { Callback, Exchange, Modal } from './interactions/exchange.ts';
export type { Message, MessageMatch } from './messages/message.ts';
export type { SimulatorOptions } from './options.ts';
export type { MemberOptions, PersonOptions } from './people/members.ts';
export type { Person } from './people/person.ts';
export type { Counts, Failure, Hold, RecordedRequest, RequestMatch } from './rest/traffic.ts';
export type { Channel } from './world/channel.ts';
export type { Clock } from './world/clock.ts';
export type { Attachment, Upload } from './world/files.ts';
export type { Guild, Role } from './world/guild.ts';
export type { User } from './world/user.ts';
