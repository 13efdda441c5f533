// This file decides whether a connection goes through the HTTP proxy that the environment names.
import { hostname, networkInterfaces } from 'node:os';
import type { Logger } from '@stonyx/internal';
import { isLoopback } from '../config/loopback.ts';
import { showAddress } from './failures.ts';
import type { Tunnel } from './tunnel.ts';

/** Returns the tunnel for one attempt to connect, or undefined for a direct connection. */
export type TunnelFor = (address: string) => Tunnel | undefined;

function proxySettings(): (string | undefined)[] {
  const names = ['https_proxy', 'http_proxy', 'all_proxy'];
  return names.flatMap(name => [process.env[name], process.env[name.toUpperCase()]]);
}

/** A proxy would reach its own loopback, and often cannot reach the machines behind it. */
function isThisMachine(host: string): boolean {
  if (isLoopback(host) || host.endsWith('.localhost')) return true;
  const name = hostname().toLowerCase();
  if (['0.0.0.0', '::', name, `${name}.local`].includes(host)) return true;
  try {
    return Object.values(networkInterfaces()).some(list => list?.some(({ address }) => address === host));
  } catch {
    // Some sandboxes do not let a process list the interfaces.
    return false;
  }
}

function parseProxy(found: string): URL | undefined {
  // proxy-from-env gives a bare host:port the scheme of the target, but such a proxy speaks plain HTTP.
  const text = proxySettings().includes(found) ? found : found.replace(/^https:\/\/\s*/, 'http://');
  if (!URL.canParse(text)) return undefined;
  const url = new URL(text);
  // An "@" after the host means that part of a password was taken for the host.
  const isCut = `${url.pathname}${url.search}${url.hash}`.includes('@');
  return /^https?:$/.test(url.protocol) && !isCut ? url : undefined;
}

/** Finds the proxy for each address. The libraries are loaded only if a proxy variable is set. */
export async function findProxies(addresses: readonly string[], log: Logger): Promise<TunnelFor> {
  if (!proxySettings().some(Boolean)) return () => undefined;
  const [{ getProxyForUrl }, { Tunnel }] = await Promise.all([
    import('proxy-from-env'),
    import('./tunnel.ts'),
  ]);

  const proxies = new Map<string, URL>();
  for (const address of addresses) {
    const target = new URL(address);
    if (isThisMachine(target.hostname.replace(/^\[|\]$|\.$/g, ''))) continue;
    const isSecure = target.protocol === 'wss:' || target.protocol === 'https:';
    const host = `${target.hostname}:${target.port || (isSecure ? 443 : 80)}`;
    // A WebSocket always needs a tunnel, so the proxy for HTTPS can carry ws:// too.
    const schemes = isSecure ? ['https'] : ['http', 'https'];
    const found = schemes.map(scheme => getProxyForUrl(`${scheme}://${host}`)).filter(Boolean);
    const proxy = found.map(parseProxy).find(Boolean);
    if (proxy) proxies.set(address, proxy);
    else if (found.length > 0) {
      log.warn(
        `The proxy in HTTPS_PROXY, HTTP_PROXY or ALL_PROXY is not an http:// or https:// URL, so the client connects to ${showAddress(address)} directly. ` +
          'Write it as http://user:password@host:port, with any signs in the password percent-encoded.',
      );
    }
  }
  return address => {
    const proxy = proxies.get(address);
    return proxy && new Tunnel(proxy, address);
  };
}
