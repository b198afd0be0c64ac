// HTML templates that escape every value unless it is trusted markup.

/** HTML that is safe to send as it is. Never make one of anything that came with a request. */
export class Markup {
  constructor(readonly html: string) {}
}

/** What can stand in a template. `false`, null and undefined leave nothing behind. */
export type Content = Markup | string | number | false | null | undefined | readonly Content[];

/** Attributes by name. `true` is one with no value, and `false` and undefined are left out. */
export type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

/** A template that escapes its values, for use between tags and within quoted attributes. */
export function markup(parts: TemplateStringsArray, ...values: readonly Content[]): Markup {
  return new Markup(parts.reduce((html, part, at) => html + write(values[at - 1]) + part));
}

function write(content: Content): string {
  if (content === false || content === null || content === undefined) return '';
  if (content instanceof Markup) return content.html;
  if (typeof content === 'object') return content.map(write).join('');
  return String(content).replace(/[&<>"']/g, (character) => ENTITIES[character]!);
}

/** Writes attributes, each after a space. Their names must be the caller's own. */
export function attributes(all: Attributes): Content {
  return Object.entries(all).map(([name, value]) => {
    if (value === false || value === undefined) return null;
    return value === true ? markup` ${name}` : markup` ${name}="${value}"`;
  });
}

/** Whether a value may become a link: an absolute http(s) URL, and nothing besides. */
export function isWebUrl(value: unknown): value is string {
  return (
    typeof value === 'string' && /^https?:\/\/[^\s\p{C}]+$/iu.test(value) && URL.canParse(value)
  );
}

/** A link to an address that came as data, and so is marked noreferrer and nofollow. */
export function dataLink(url: string, text: Content): Markup {
  return markup`<a href="${url}" rel="noreferrer nofollow">${text}</a>`;
}
