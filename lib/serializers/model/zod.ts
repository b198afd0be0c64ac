import type { z } from 'zod';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import requireZod from './require-zod.cjs';

let loaded: typeof z | undefined;

/** The app's Zod. It is loaded by the first `modelSerializer`, so that a source alone needs none. */
export function zod(): typeof z {
  if (loaded) return loaded;
  // Zod 4.4 resets the locale, which its ES module and CommonJS builds share, as either is loaded.
  const shared = (globalThis as { __zod_globalConfig?: object }).__zod_globalConfig;
  const config = { ...shared };
  const found = requireZod() as { z?: typeof z };
  Object.assign(shared ?? {}, config);
  // Standard JSON Schema came with Zod 4.2.
  if (found.z?.string()['~standard']?.jsonSchema) return (loaded = found.z);
  throw new ImproperlyConfigured(
    `modelSerializer() needs Zod 4.2 or later, and ${found.z ? 'found an older one' : 'cannot load it'}. ` +
      'Run "npm install zod@4", or write the serializer with serializer().',
    found.z ? undefined : { cause: found },
  );
}
