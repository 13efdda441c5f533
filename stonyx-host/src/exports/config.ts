import { awaitConfig } from '../config/without-host.ts';

await awaitConfig();

export { currentConfig as default } from '../config/current.ts';
