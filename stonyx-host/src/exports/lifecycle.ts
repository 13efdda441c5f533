export { runShutdownHooks, runStartupHooks } from '../modules/hooks.ts';
