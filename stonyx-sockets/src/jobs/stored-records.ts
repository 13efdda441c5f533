import { isRecord } from '@stonyx/internal';

/** A record of a job or a known worker is JSON, with this number as its `version`. */
const VERSION = 1;

export function encodeRecord(record: object): Buffer {
  return Buffer.from(JSON.stringify({ version: VERSION, ...record }));
}

/**
 * Returns undefined for a record of another version, which is then left as it is. Only a process with our key
 * can have written what opens, so the shape is trusted.
 */
export function decodeRecord<Shape>(bytes: Buffer): Shape | undefined {
  const record: unknown = JSON.parse(bytes.toString());
  return isRecord(record) && record.version === VERSION ? (record as Shape) : undefined;
}
