// Makes a self-signed certificate, so that no private key is kept in the repository.
import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

const DAY_MS = 86_400_000;

function der(tag: number, ...contents: Buffer[]) {
  const body = Buffer.concat(contents);
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const hex = (text: string) => Buffer.from(text, 'hex');
const sequence = (...items: Buffer[]) => der(0x30, ...items);
const time = (ms: number) =>
  der(0x17, Buffer.from(`${new Date(ms).toISOString().replace(/\D/g, '').slice(2, 14)}Z`));

/** PEM texts that are valid for 127.0.0.1. */
export function loopbackCertificate() {
  const { publicKey, privateKey } = generateKeyPairSync('ec', {
    namedCurve: 'P-256',
    publicKeyEncoding: { type: 'spki', format: 'der' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  const ecdsaWithSha256 = sequence(der(6, hex('2a8648ce3d040302')));
  const commonName = sequence(der(0x31, sequence(der(6, hex('550403')), der(0x0c, Buffer.from('loopback')))));
  const alternativeName = sequence(der(6, hex('551d11')), der(4, sequence(der(0x87, hex('7f000001')))));
  const body = sequence(
    der(0xa0, der(2, hex('02'))),
    der(2, hex('01')),
    ecdsaWithSha256,
    commonName,
    sequence(time(Date.now() - DAY_MS), time(Date.now() + DAY_MS)),
    commonName,
    publicKey,
    der(0xa3, sequence(alternativeName)),
  );
  const signature = der(3, hex('00'), sign('sha256', body, privateKey));
  return {
    cert: new X509Certificate(sequence(body, ecdsaWithSha256, signature)).toString(),
    key: privateKey,
  };
}
