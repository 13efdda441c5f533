export { Refusal } from './core/refusal.ts';
export { option } from './options/builders.ts';
export type { Option, OptionValues } from './options/option.ts';
export { parseArguments, TextCommands, type TextCommand } from './options/text/text-commands.ts';
export { quote, tokenize, type Token } from './options/text/tokenize.ts';
export { usage } from './options/text/usage.ts';

// These files add members to types that the exports above use. Nothing is loaded at run time.
export type {} from './runtime/context.ts';
