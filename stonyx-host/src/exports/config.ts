import { loadWithoutHost } from '../config/without-host.ts';

await loadWithoutHost();

export { currentConfig as default } from '../config/current.ts';
