// Refuses a generic view whose options promise more than its source, or its parsers, can keep.

import { ImproperlyConfigured } from '../core/option-validators.js';
import type { AnySource } from '../data/source.js';
import { isSafeMethod } from '../http/request.js';
import type { APIView } from '../views/api-view.js';
import { CONFIG } from '../views/as-view.js';
import { overrides } from '../views/declaration.js';
import { attempt, refuse } from '../views/strict.js';
import { type GenericOptions, requiresIfMatch } from './generic-options.js';
import { transactionFindings } from './strict.js';

/** What the checks need of `GenericAPIView`, which imports this module. */
interface CheckedView extends Pick<APIView, 'request' | '$policies' | typeof CONFIG> {
  readonly $options: GenericOptions;
  readonly $isAboutObject: boolean;
  getSource(): AnySource;
}

/** Throws at an option that promises what the source cannot keep. */
export function checkTransactionOptions(
  className: string,
  { atomic, requireIfMatch }: GenericOptions,
  isTransactional: boolean,
  method?: string,
): void {
  if (!isTransactional && (atomic || requireIfMatch)) {
    throw new ImproperlyConfigured(
      `${className}.${atomic ? 'atomic' : 'requireIfMatch'} needs a source on a transactional ` +
        'database. Write new DrizzleSource(transactional(db), table).',
    );
  }
  if (atomic === false && requiresIfMatch({ requireIfMatch }, method)) {
    throw new ImproperlyConfigured(
      `${className}.requireIfMatch needs a transaction. Remove "atomic".`,
    );
  }
}

/** The same for one request, whose source `getSource` may have chosen. */
export function checkTransaction(
  view: CheckedView,
  isTransactional: boolean,
  isAtomic: boolean,
): void {
  const { $options: options, request } = view;
  const { name } = view.constructor;
  checkTransactionOptions(name, options, isTransactional, request.method);

  const { strict, declaration } = view[CONFIG];
  const mayWrite = !isSafeMethod(request.method) && options.atomic !== false;
  if (strict && mayWrite && overrides(declaration, 'getSource')) {
    refuse(
      transactionFindings(
        name,
        attempt(() => view.getSource()),
      ),
    );
  }
  const locksFirst = isAtomic && (view.$isAboutObject || options.parentLookup);
  if (!locksFirst || view.$policies('parsers').length > 0) return;
  throw new ImproperlyConfigured(
    `${name} has no parsers, so it would hold a lock for as long as a client sends. ` +
      'Set atomic to false, and call db.transaction() once the body has been read.',
  );
}
