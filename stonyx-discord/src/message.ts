export { chunkMessage } from './responses/chunk-message.ts';
