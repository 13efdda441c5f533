export { Refusal } from '../guards/refusal.ts';
export { option } from '../options/builders.ts';
export type { Option, OptionValues } from '../options/option.ts';
export { parseArguments, TextCommands, type TextCommand } from './text-commands.ts';
export { quote, tokenize, type Token } from './tokenize.ts';
export { usage } from './usage.ts';
