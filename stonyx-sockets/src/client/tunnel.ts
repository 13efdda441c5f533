import { unescape } from 'node:querystring';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { codeOf, concealSecret, messageOf, printable } from '@stonyx/internal';
import { HttpsProxyAgent } from 'https-proxy-agent';
import type { SocketError } from '../errors.ts';
import { connectFailed } from './failures.ts';

const CHECK_PROXY = "Check HTTPS_PROXY and HTTP_PROXY, or add the server's host to NO_PROXY.";

function fixFor(status: number): string {
  if (status === 407)
    return "Put the right user and password in the proxy's URL: http://user:password@host:port.";
  if (status >= 500) return 'Check that the server is running, and that the proxy can reach SOCKET_ADDRESS.';
  return "Many proxies allow only port 443. Serve the workers there, or add the server's host to NO_PROXY.";
}

function headersFor({ username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  // Unlike decodeURIComponent, this leaves a lone "%" as it is.
  const credentials = Buffer.from(unescape(`${username}:${password}`)).toString('base64');
  concealSecret(credentials);
  return { 'Proxy-Authorization': `Basic ${credentials}` };
}

/** One attempt to reach a server through an HTTP proxy. */
export class Tunnel {
  /** The options that send a WebSocket through this tunnel. */
  readonly socketOptions: object;
  /** The status of the proxy's answer, once it has given one. */
  #status: number | undefined;
  readonly #origin: string;
  readonly #address: string;
  readonly #controller = new AbortController();

  constructor(proxy: URL, address: string) {
    this.#origin = proxy.origin;
    this.#address = address;
    // The agent prints its URL under DEBUG and can be reached from the socket, so it never holds the password.
    const agent = new HttpsProxyAgent(proxy.origin, {
      headers: () => headersFor(proxy),
      signal: this.#controller.signal,
    });
    agent.once('proxyConnect', ({ statusCode }: { statusCode: number }) => (this.#status = statusCode));
    const host = new URL(address).hostname.replace(/^\[|\]$/g, '');
    this.socketOptions = {
      agent,
      // For an IP address, Node would compare the server's certificate with the name of the proxy.
      checkServerIdentity: (_name: string, certificate: PeerCertificate) =>
        checkServerIdentity(host, certificate),
    };
  }

  /** Says what the proxy did wrong. It returns undefined if the proxy did its part. */
  fault(error: unknown): string | undefined {
    if (this.#status === 200) return undefined;
    const proxy = `the proxy ${this.#origin}`;
    if (this.#status) return `${proxy} refused with HTTP ${this.#status}`;
    return `${proxy} did not answer: ${printable(String(codeOf(error) ?? messageOf(error)))}`;
  }

  /** Explains the link's failure to connect, if the proxy caused it. */
  explain(error: unknown): SocketError | undefined {
    const fault = this.fault(error);
    if (!fault) return undefined;
    return connectFailed(this.#address, fault, this.#status ? fixFor(this.#status) : CHECK_PROXY);
  }

  /** Ends a connection that the proxy has not answered. After the answer, the WebSocket owns it. */
  abandon(): void {
    if (this.#status === undefined) this.#controller.abort();
  }
}
