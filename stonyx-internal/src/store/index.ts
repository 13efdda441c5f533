export { Sealer } from '../sealing/sealer.ts';
export type { EmbeddedStore, StoreSection } from './embedded-store.ts';
export { openStore, type StoreOptions } from './open-store.ts';
