import type { IncomingMessage } from 'node:http';
import { isIP, isIPv4 } from 'node:net';
import ipaddr from 'ipaddr.js';
import { ImproperlyConfigured } from '../core/option-validators.js';

/** Whether to trust the proxy at `address`, which is `hop` steps from us (0 is the socket). */
export type ProxyTrust = (address: string, hop: number) => boolean;

/** The address of a peer that has none: one on a Unix socket, or one that has disconnected. */
const UNKNOWN = 'unknown';
const IPV6_NETWORK_GROUPS = 4;
/** An IPv6 address that stands for an IPv4 one holds it after this many bits. */
const IPV4_OFFSET = 96;
/** Where a NAT64 translator puts the whole of IPv4 (RFC 6052). */
const TRANSLATED = ipaddr.IPv6.parseCIDR(`64:ff9b::/${IPV4_OFFSET}`);

/** Trusts the proxies whose addresses lie in the given CIDR ranges, or are the given addresses. */
export function trustRanges(ranges: readonly string[]): ProxyTrust {
  const networks = ranges.map(parseRange);
  return (address) => {
    if (address === UNKNOWN) return false;
    const parsed = ipaddr.parse(address);
    return networks.some((range) => range[0].kind() === parsed.kind() && parsed.match(range));
  };
}

function parseRange(range: string): [ipaddr.IPv4 | ipaddr.IPv6, number] {
  const [address = '', bits] = String(range).split('/');
  const cidr = bits === undefined ? `${address}/${isIPv4(address) ? 32 : 128}` : range;
  if (!isIP(address) || !ipaddr.isValidCIDR(cidr)) {
    throw new ImproperlyConfigured(
      `trustedProxies holds "${range}", which is not an address or a range such as "10.0.0.0/8".`,
    );
  }
  // Addresses are unwrapped before they are matched, so a range must be too.
  const [network, length] = ipaddr.parseCIDR(cidr);
  const isMapped = network.range() === 'ipv4Mapped' && length >= IPV4_OFFSET;
  return isMapped ? [ipaddr.process(address), length - IPV4_OFFSET] : [network, length];
}

/**
 * Finds the client's IP. Starts at the socket and walks X-Forwarded-For from the right for as long
 * as the current hop is a trusted proxy, because anything further left can be spoofed.
 */
export function clientAddress(req: IncomingMessage, trust: ProxyTrust | null): string {
  let address = canonical(req.socket.remoteAddress ?? '') ?? UNKNOWN;
  if (!trust) return address;

  const forwarded = String(req.headers['x-forwarded-for'] ?? '').split(',');
  for (let hop = 0; trust(address, hop); hop++) {
    const next = canonical(withoutPort(forwarded.pop()?.trim() ?? ''));
    if (next === null) break;
    address = next;
  }
  return address;
}

/** The block that one subscriber controls: an IPv4 address, or the /64 of an IPv6 address. */
export function addressGroup(text: string): string {
  const address = canonical(text);
  if (address === null || !address.includes(':')) return address ?? text;
  const parsed = ipaddr.IPv6.parse(address);
  if (parsed.match(TRANSLATED)) {
    const ipv4 = parsed.toByteArray().slice(IPV4_OFFSET / 8);
    return ipv4.join('.');
  }
  const network = parsed.parts.slice(0, IPV6_NETWORK_GROUPS);
  return `${network.map((group) => group.toString(16)).join(':')}::/64`;
}

/** The canonical form of an address, with IPv4 unwrapped from IPv6; null if it is invalid. */
function canonical(text: string): string | null {
  const unwrapped = text.startsWith('::ffff:') ? text.slice('::ffff:'.length) : text;
  if (isIPv4(unwrapped)) return unwrapped;
  const [withoutZone = ''] = text.split('%');
  return isIP(text) ? ipaddr.process(withoutZone).toString() : null;
}

function withoutPort(entry: string): string {
  const match = /^\[([^\]]*)\](?::\d+)?$|^([\d.]+):\d+$/.exec(entry);
  return match?.[1] ?? match?.[2] ?? entry;
}
