import { inspect } from 'node:util';

const EVERYTHING = { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity };

/** Leaves out a reference that was already written, as loggers do, so that a cycle does not end the search. */
function serialise(value: unknown) {
  const seen = new Set();
  return JSON.stringify(value, (_key, item) => {
    if (typeof item === 'bigint') return String(item);
    if (typeof item !== 'object' || item === null) return item;
    if (seen.has(item)) return undefined;
    seen.add(item);
    return item;
  });
}

function squeeze(text: string) {
  return text.replace(/\s/g, '');
}

/** Without spaces, hex is how a Buffer prints, and the decimal list is how it is serialised. */
function formsOf(secret: string | Buffer) {
  const bytes = Buffer.from(secret).subarray(0, 30);
  const encoded = (['hex', 'base64', 'base64url'] as const).map(encoding => bytes.toString(encoding));
  const forms = [...encoded, bytes.join(',')];
  return typeof secret === 'string' ? [squeeze(secret), ...forms] : forms;
}

/** Names each secret that shows when one of the objects is printed or serialised. */
export function leaksOf(objects: Record<string, unknown>, secrets: Record<string, string | Buffer>) {
  return Object.entries(objects).flatMap(([name, value]) => {
    const outputs = {
      inspect: inspect(value, EVERYTHING),
      'inspect with hidden properties': inspect(value, { ...EVERYTHING, showHidden: true }),
      'console.dir': inspect(value, { ...EVERYTHING, customInspect: false }),
      JSON: serialise(value) ?? '',
    };
    return Object.entries(outputs).flatMap(([way, output]) => {
      const text = squeeze(output);
      return Object.entries(secrets)
        .filter(([, secret]) => formsOf(secret).some(form => text.includes(form)))
        .map(([secretName]) => `${way} of ${name} shows ${secretName}`);
    });
  });
}
