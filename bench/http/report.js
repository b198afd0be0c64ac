const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const medianOf = ({ rounds }, figure) => median(rounds.map((round) => round[figure]));
const whole = (value) => Math.round(value).toLocaleString('en');

/** The median, and the range of the middle half. */
function withSpread(values, format) {
  const sorted = values.toSorted((a, b) => a - b);
  const quarter = Math.floor(sorted.length / 4);
  return `${format(median(values))} (${format(sorted[quarter])} to ${format(sorted.at(-1 - quarter))})`;
}

/** Ours over theirs within each round, so that a slow spell of the machine hits both alike. */
const ratios = (ours, theirs, figure) =>
  ours.rounds.map((round, at) => round[figure] / theirs.rounds[at][figure]);

/** Prints a workload's table, and each of its targets as met or missed. */
export function report(name, { targets, limits }, contenders) {
  const [ours] = contenders;
  const twoPlaces = (value) => value.toFixed(2);
  console.log(`\n${name}`);
  const rows = contenders.map((each) => [
    each.label,
    {
      'requests/s': withSpread(
        each.rounds.map(({ rate }) => rate),
        whole,
      ),
      'ours / this': each === ours ? '' : withSpread(ratios(ours, each, 'rate'), twoPlaces),
      'p99 ms': +medianOf(each, 'p99').toFixed(1),
      'Node µs': +medianOf(each, 'node').toFixed(1),
      ...(limits && { 'Redis µs': +medianOf(each, 'redis').toFixed(2) }),
    },
  ]);
  console.table(Object.fromEntries(rows));

  for (const [peer, target] of Object.entries(targets)) {
    const [best] = contenders
      .filter((each) => each.peer === peer)
      .sort((a, b) => medianOf(b, 'rate') - medianOf(a, 'rate'));
    const rate = median(ratios(ours, best, 'rate'));
    const verdict = rate >= target ? 'met' : 'MISSED';
    console.log(
      `  ${twoPlaces(rate)} times the rate of ${best.label}; the target is ${target}: ${verdict}`,
    );
  }
}
