// Our own compiler has no JavaScript API, so declarations are read with the one that API Extractor brings.
import { createRequire } from 'node:module';

export const ts = createRequire(import.meta.resolve('@microsoft/api-extractor'))('typescript');
