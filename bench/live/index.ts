import { benchPython } from './python.ts';
import { benchStreaming } from './streaming.ts';

await benchStreaming();
await benchPython();
