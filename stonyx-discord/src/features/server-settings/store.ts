import { isRecord, messageOf, parseJson } from '@stonyx/internal';
import { DiscordError } from '../../core/errors.ts';

/**
 * One server's settings as they are stored: only what was set, including keys that the schema no longer
 * has.
 */
export type StoredValues = Record<string, unknown>;

/** May be called more than once for one update, so it must have no other effect. */
export type ValuesChange = (current: StoredValues) => StoredValues;

export interface SettingsStore {
  /** The servers that have the defaults because their stored values could not be read. */
  readonly unreadable: ReadonlySet<string>;
  /** Is called once `read` may give new values for a server, whichever process changed them. */
  onChange?: (guildId: string) => void;
  /** From memory, since every message asks. The same object is returned until the values change. */
  read(guildId: string): StoredValues | undefined;
  /** Applies the change to the latest stored values, and resolves once the result is safe. */
  update(guildId: string, change: ValuesChange): Promise<void>;
}

export interface SettingsDocument {
  version: number;
  values: StoredValues;
}

const VERSION = 1;
const MAX_DOCUMENT_BYTES = 256 * 1024;

export const EMPTY_DOCUMENT: SettingsDocument = { version: VERSION, values: {} };

export const WHEN_READ_AGAIN =
  "The bot reads it again when it restarts, or when someone changes that server's settings.";

export function damaged(
  place: string,
  fault: string,
  fix = 'Repair it, or move it away to start from the defaults.',
): DiscordError {
  return new DiscordError('SERVER_SETTINGS_DAMAGED', {
    problem: `${place} ${fault}. It is left as it is, and that server's settings cannot be changed.`,
    fix: `${fix} ${WHEN_READ_AGAIN}`,
  });
}

/** `place` names where the text came from. */
export function parseDocument(text: string, place: string): SettingsDocument {
  let document: unknown;
  try {
    document = parseJson(text);
  } catch (error) {
    throw damaged(place, `is not valid JSON: ${messageOf(error)}`);
  }
  if (isRecord(document) && typeof document.version === 'number' && document.version > VERSION) {
    throw damaged(place, `has format ${document.version}, from a later release`, 'Upgrade @stonyx/discord.');
  }
  if (!isRecord(document) || document.version !== VERSION || !isRecord(document.values)) {
    throw damaged(place, `lacks "version": ${VERSION} or a "values" object`);
  }
  return { ...document, version: VERSION, values: document.values };
}

export function writeDocument(document: SettingsDocument): string {
  // The escape keeps a real U+FFFD apart from the ones that stand for undecodable bytes.
  const text = `${JSON.stringify(document, null, 2).replaceAll('\ufffd', '\\ufffd')}\n`;
  if (Buffer.byteLength(text) <= MAX_DOCUMENT_BYTES) return text;
  throw new DiscordError('SERVER_SETTING_INVALID', {
    problem: `A server's settings would pass the limit of ${MAX_DOCUMENT_BYTES} bytes.`,
    fix: 'Keep data of that size in a database.',
  });
}
