import fc from 'fast-check';

const DEFAULT_SEED = 20_260_101;

function fromEnvironment(name: string, fallback: number): number {
  const text = process.env[name];
  if (text === undefined || text === '') return fallback;
  if (!/^-?\d+$/.test(text)) throw new Error(`${name} must be an integer, not "${text}".`);
  return Number(text);
}

/**
 * Asserts a property with a fixed seed, so that every run tries the same inputs. For a longer
 * search, FUZZ_SEED changes the seed, and FUZZ_SCALE multiplies the count or FUZZ_RUNS replaces it.
 * `examples` are tried first, whatever the seed. Await the result when the property is asynchronous.
 */
export function check<Inputs>(
  property: fc.IAsyncProperty<Inputs>,
  runs?: number,
  examples?: Inputs[],
): Promise<void>;
export function check<Inputs>(
  property: fc.IProperty<Inputs>,
  runs?: number,
  examples?: Inputs[],
): void;
export function check<Inputs>(
  property: fc.IRawProperty<Inputs>,
  runs = 100,
  examples: Inputs[] = [],
): Promise<void> | void {
  return fc.assert(property, {
    numRuns: fromEnvironment('FUZZ_RUNS', runs * fromEnvironment('FUZZ_SCALE', 1)),
    seed: fromEnvironment('FUZZ_SEED', DEFAULT_SEED),
    examples,
  });
}
