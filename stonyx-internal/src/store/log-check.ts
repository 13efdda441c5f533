// LevelDB's log is a series of 32 KiB blocks of records. A record is a masked CRC-32C of its type and data
// (4 bytes), the data's length (2), the type (1) and the data. No record crosses the end of a block.
const BLOCK_BYTES = 32_768;
const HEADER_BYTES = 7;
const CRC_POLYNOMIAL = 0x82f6_3b78;
const CRC_MASK = 0xa282_ead8;

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ CRC_POLYNOMIAL : crc >>> 1;
  return crc;
});

function maskedChecksum(bytes: Buffer): number {
  let crc = ~0;
  for (const byte of bytes) crc = (CRC_TABLE[(crc ^ byte) & 0xff] as number) ^ (crc >>> 8);
  crc = ~crc;
  return (((crc >>> 15) | (crc << 17)) + CRC_MASK) >>> 0;
}

/**
 * Whether every record in the log is sound. A last record that is cut short or ends in zeros is allowed: a
 * crash or a power cut leaves that, and nobody was told that the record had been written.
 */
export function isLogIntact(log: Buffer): boolean {
  const writtenBytes = log.findLastIndex(byte => byte !== 0) + 1;
  for (let start = 0; start + HEADER_BYTES <= writtenBytes;) {
    const room = BLOCK_BYTES - (start % BLOCK_BYTES);
    if (room < HEADER_BYTES) {
      start += room;
      continue;
    }
    const end = start + HEADER_BYTES + log.readUInt16LE(start + 4);
    if (end > start + room) return false;
    const isSound = maskedChecksum(log.subarray(start + HEADER_BYTES - 1, end)) === log.readUInt32LE(start);
    if (!isSound) return end > writtenBytes;
    start = end;
  }
  return true;
}
