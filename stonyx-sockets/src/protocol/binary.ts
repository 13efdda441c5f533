// Typed arrays and DataViews travel as their bytes, with the name of their type beside them.

type ViewType = (new (buffer: ArrayBuffer) => ArrayBufferView) & { BYTES_PER_ELEMENT?: number };

const VIEW_TYPES = new Map<unknown, ViewType>(
  [
    Int8Array,
    Uint8ClampedArray,
    Int16Array,
    Uint16Array,
    Int32Array,
    Uint32Array,
    Float32Array,
    Float64Array,
    BigInt64Array,
    BigUint64Array,
    DataView,
  ].map(type => [type.name, type]),
);

/** Returns a name such as "Float32Array", also for a subclass or for a view from another realm. */
export function typeNameOf(view: ArrayBufferView): string {
  return String((view as Uint8Array)[Symbol.toStringTag]);
}

export function isViewType(name: string): boolean {
  return VIEW_TYPES.has(name);
}

export function bytesOfView(view: ArrayBufferView): Uint8Array {
  return view instanceof Uint8Array ? view : new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

/**
 * Copies bytes into a view of the named type. They stay a Uint8Array if the name is absent or is from a later
 * release. Returns undefined if they are not a whole number of elements.
 */
export function viewOfBytes(bytes: Uint8Array, typeName: unknown): ArrayBufferView | undefined {
  const copy = new Uint8Array(bytes);
  const Type = VIEW_TYPES.get(typeName);
  if (!Type) return copy;
  return copy.length % (Type.BYTES_PER_ELEMENT ?? 1) === 0 ? new Type(copy.buffer) : undefined;
}
