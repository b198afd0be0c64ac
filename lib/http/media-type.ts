/** A media type, or a range of them such as `text/*`. */
export interface MediaType {
  /** `type/subtype` in lower case; empty if the text held none. */
  readonly type: string;
  /** Values by lower-case name, unquoted. */
  readonly parameters: ReadonlyMap<string, string>;
}

/** One entry of an Accept header. */
export interface AcceptEntry extends MediaType {
  readonly quality: number;
}

// A closing quote is optional in these, so that an open one cannot cause backtracking.
const TYPE = /^\s*([\w!#$%&'*+.^`|~-]+\/[\w!#$%&'*+.^`|~-]+)/;
const PARAMETER = /[;\s]([^\s;,="]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"?|([^\s;]*))/g;
const LIST_ITEM = /(?:"(?:[^"\\]|\\.)*"?|[^,"])+/g;

/** Reads a media type as loosely as clients write it. The first of a repeated parameter wins. */
export function parseMediaType(text: string): MediaType {
  const parameters = new Map<string, string>();
  if (text.includes('=')) {
    for (const [, name = '', inQuotes, bare = ''] of text.matchAll(PARAMETER)) {
      const value = inQuotes?.replace(/\\(.)/g, '$1') ?? bare.replace(/,$/, '');
      if (!parameters.has(name.toLowerCase())) parameters.set(name.toLowerCase(), value);
    }
  }
  return { type: TYPE.exec(text)?.[1]?.toLowerCase() ?? '', parameters };
}

/** Writes a media type so that `parseMediaType` reads it back. */
export function formatMediaType({ type, parameters }: MediaType): string {
  const written = [...parameters].map(
    ([name, value]) => `${name}=${/^[\w.+-]+$/.test(value) ? value : quotedString(value)}`,
  );
  return [type, ...written].join('; ');
}

/** Writes text as an HTTP quoted string. */
export function quotedString(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/** Reads an Accept header. One with no entries accepts anything. */
export function parseAccept(header: string): AcceptEntry[] {
  const items = header.match(LIST_ITEM)?.filter((item) => item.trim() !== '') ?? [];
  return (items.length > 0 ? items : ['*/*']).map((item) => {
    // Java's HTTP client writes the widest range as a lone star.
    const { type, parameters } = parseMediaType(item.replace(/^\s*\*(?!\/)/, '*/*'));
    const weight = Number.parseFloat(parameters.get('q') ?? '');
    return {
      type,
      parameters: new Map([...parameters].filter(([name]) => name !== 'q')),
      quality: Number.isNaN(weight) ? 1 : Math.min(Math.max(weight, 0), 1),
    };
  });
}

/** How closely a range fits a type: 3 exactly, 2 by `type/*`, 1 by the widest range, 0 not at all. */
export function fit(range: string, type: string): number {
  if (range === type) return 3;
  if (range === '*/*') return 1;
  return range.endsWith('/*') && type.startsWith(range.slice(0, -1)) ? 2 : 0;
}

/** Whether a media type is JSON, or a type with the `+json` suffix. */
export function isJSON(mediaType: string): boolean {
  return /^[^;]*[/+]json\s*(;|$)/i.test(mediaType);
}
