import { lastingName, writtenName } from '../../core/class-names.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { capitalized, displayName, kebabCase } from '../../core/text.js';
import { underlyingDefinition } from '../../serializers/definition.js';
import { hasLinks } from '../../serializers/hyperlink.js';

/** Names the viewsets of one router. */
export class Basenames {
  #hasLinks = false;
  #lost: string | undefined;

  /** `book` for a `BookViewSet`. Throws once a link may depend on a name that the build has changed. */
  for(
    ViewSet: { readonly name: string; serializer?: object },
    path: string,
    given?: string,
  ): string {
    const name = lastingName(ViewSet);
    const definition = underlyingDefinition(ViewSet.serializer);
    this.#hasLinks ||= definition !== undefined && hasLinks(definition);
    if (given === undefined && name === null) {
      this.#lost ??=
        `The viewset at "${path}" takes its basename from the name of its class, and a bundler or ` +
        `minifier seems to have changed that to "${ViewSet.name}". Give it a "basename", or keep ` +
        "names in the build (esbuild's --keep-names).";
    }
    if (this.#lost && this.#hasLinks) throw new ImproperlyConfigured(this.#lost);
    return given ?? kebabCase(displayName(name ?? ViewSet.name));
  }
}

/** "Book" for a `BookViewSet`, or for the basename `book` if the class's name has been minified. */
export function viewSetTitle(ViewSet: { readonly name: string }, basename: string): string {
  return displayName(writtenName(ViewSet) ?? basename.split('-').map(capitalized).join(' '));
}
