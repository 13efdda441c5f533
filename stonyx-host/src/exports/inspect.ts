export { pause, type PauseOptions } from '../inspect/pause.ts';
