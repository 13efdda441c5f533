export { chunkMessage } from './replies/chunk-message.ts';
