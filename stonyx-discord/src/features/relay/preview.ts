import { isRecord } from '@stonyx/internal';
import type { ReplyFile } from '../../replies/writer/reply-value.ts';

/** It is uploaded again whenever it changes, and must not hold up the answer for long. */
const MAX_PREVIEW_BYTES = 1024 * 1024;
const MAX_NAME_LENGTH = 60;
const SIGNATURES = Object.entries({
  png: /^\x89PNG\r\n/,
  jpg: /^\xff\xd8\xff/,
  gif: /^GIF8[79]a/,
  webp: /^RIFF[^]{4}WEBP/,
});

/** The picture in a worker's progress report, or what is wrong with it. Undefined means that it has none. */
export function readPreview(progress: unknown): { file: ReplyFile } | { problem: string } | undefined {
  const preview = isRecord(progress) ? progress.preview : undefined;
  if (preview === undefined || preview === null) return undefined;
  if (!isRecord(preview) || typeof preview.name !== 'string' || !(preview.data instanceof Uint8Array))
    return {
      problem: 'It must be { name, data }, where data is a Buffer or Uint8Array, never a path or URL.',
    };

  const data = Buffer.from(preview.data.buffer, preview.data.byteOffset, preview.data.length);
  if (data.length > MAX_PREVIEW_BYTES)
    return { problem: `It has ${data.length} bytes, and the limit is ${MAX_PREVIEW_BYTES}. Scale it down.` };
  const start = data.toString('latin1', 0, 12);
  const [extension] = SIGNATURES.find(([, signature]) => signature.test(start)) ?? [];
  if (!extension) return { problem: 'It must be a PNG, JPEG, GIF or WebP picture.' };

  // Discord decides by the extension whether to show a file as a picture.
  const stem = preview.name
    .slice(-MAX_NAME_LENGTH)
    .replace(/^.*[/\\]|\.\w*$/gs, '')
    .replace(/[^\w-]+/g, '_');
  return { file: { name: `${stem || 'preview'}.${extension}`, data, isOptional: true } };
}
