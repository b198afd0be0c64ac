// The codecs of times of day and of intervals. Each is normalized to PostgreSQL's own spelling.

import { message } from '../../core/messages.js';
import { type Field, textCodec } from './codec.js';
import { checkFraction } from './instants.js';

const TIME =
  /^T?(?:(\d\d?):([0-5]?\d)(?::([0-5]?\d))?|(\d\d)([0-5]\d)([0-5]\d)?)(?:\.(\d{1,9}))? ?([AP]M)?(?: ?(Z|UTC)|([-+ ])(0?\d|1[0-5])(?::?([0-5]\d)(?::([0-5]\d))?)?)?$/i;

const pad = (number: number | bigint | string): string => String(number).padStart(2, '0');
const fractionOf = (digits: string): string => `.${digits}`.replace(/\.?0*$/, '');

function parseTime(text: string, hasZone: boolean): string | undefined {
  const parts = TIME.exec(text);
  if (!parts) return undefined;
  const [hours, minutes, seconds] = parts[1] ? parts.slice(1, 4) : parts.slice(4, 7);
  const [fraction, half, utc, sign, ...offset] = parts.slice(7);
  // A column with no zone would drop an offset.
  if ((fraction && !seconds) || (sign && !hasZone) || (half && Number(hours) > 12)) return;

  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
  const clock = [hour, minutes!, seconds ?? 0].map(pad).join(':');
  const time = clock + fractionOf(fraction?.slice(0, 6) ?? '');
  if (hour > 23 && time !== '24:00:00') return undefined;
  if (!hasZone || !(sign ?? utc)) return time;
  const zone = offset.map((part) => pad(part ?? 0)).join(':');
  return `${time}${sign === '-' && zone !== '00:00:00' ? '-' : '+'}${zone.replace(/(:00)+$/, '')}`;
}

const timeCodec = (hasZone: boolean): ReturnType<typeof textCodec> =>
  textCodec({
    schema: () => ({ type: 'string' }),
    expected: () => message(hasZone ? 'expected_zoned_time' : 'expected_time'),
    parse: (text) => parseTime(text, hasZone),
    check: (sent, field) => checkFraction(String(sent), field),
  });

/** PostgreSQL keeps these three apart, as months and days vary in length. */
type Interval = [months: bigint, days: bigint, microseconds: bigint];

const SECOND = 1_000_000n;
const [MINUTE, HOUR, DAY] = [60n * SECOND, 3600n * SECOND, 86_400n * SECOND];

/** Each unit's names, the part of an interval that it adds to, and its size there. */
const UNITS: readonly [names: RegExp, part: 0 | 1 | 2, size: bigint][] = [
  [/^(millenni(um|a)|mils?)$/, 0, 12_000n],
  [/^(centur(y|ies)|c|cent)$/, 0, 1200n],
  [/^(decades?|decs?)$/, 0, 120n],
  [/^(years?|yrs?|y)$/, 0, 12n],
  [/^(months?|mons?)$/, 0, 1n],
  [/^(weeks?|w)$/, 1, 7n],
  [/^(days?|d)$/, 1, 1n],
  [/^(hours?|hrs?|h)$/, 2, HOUR],
  [/^(minutes?|mins?|m)$/, 2, MINUTE],
  [/^(seconds?|secs?|s)$/, 2, SECOND],
  [/^(milliseconds?|msecs?|ms)$/, 2, 1000n],
  [/^(microseconds?|usecs?|us)$/, 2, 1n],
];
const AMOUNT = '([-+]?\\d{1,19}(?:\\.\\d{1,9})?)';
const ISO_UNITS = ['year', 'month', 'week', 'day', 'hour', 'minute', 'second'];
const isoParts = (letters: string): string => letters.replace(/./g, `(?:${AMOUNT}$&)?`);
const ISO_DURATION = new RegExp(`^p(?=.*\\d)${isoParts('ymwd')}(?:t${isoParts('hms')})?$`);
const CLOCK = /([-+]?)(\d{1,10}):([0-5]?\d)(?::([0-5]?\d(?:\.\d{1,9})?))?/;
const TERM = new RegExp(`${AMOUNT} *([a-z]+)[ ,]*`, 'y');
const MAX_INTERVAL_LENGTH = 200;

/** Rewrites ISO 8601, the SQL standard's forms and a bare number as amounts with units. */
function withUnits(text: string, units = 'second'): string {
  const iso = ISO_DURATION.exec(text);
  if (iso) return ISO_UNITS.map((unit, at) => `${iso[at + 1] ?? 0} ${unit}`).join(' ');
  const clockUnits = units === 'minute to second' ? ['m', 's'] : ['h', 'm'];
  return text
    .replace(/^([-+]?)(\d+)-(\d|1[01])(?= |$)/, '$1$2 y $1$3 mon')
    .replace(/(\d) +(?=[-+]?\d+:)/, '$1 d ')
    .replace(CLOCK, (_, sign: string, first: string, second: string, third?: string) =>
      third
        ? `${sign}${first} h ${sign}${second} m ${sign}${third} s`
        : `${sign}${first} ${clockUnits[0]} ${sign}${second} ${clockUnits[1]}`,
    )
    .replace(/\d$/, `$& ${units.split(' ').at(-1)}`);
}

/** Undefined unless PostgreSQL can hold the interval exactly. */
function readInterval(sent: string, { $units }: Field): Interval | undefined {
  if (sent.length > MAX_INTERVAL_LENGTH) return undefined;
  const [, body = '', ago] = /^@? *(.*?)( ago)?$/.exec(sent.trim().toLowerCase()) ?? [];
  const text = withUnits(body, $units);
  const interval: Interval = [0n, 0n, 0n];
  TERM.lastIndex = 0;
  do {
    const [, amount = '', name = ''] = TERM.exec(text) ?? [];
    const [, part, size] = UNITS.find(([names]) => names.test(name)) ?? [];
    if (part === undefined) return undefined;
    const [whole, fraction = ''] = amount.split('.');
    const divisor = 10n ** BigInt(fraction.length);
    let rest = BigInt(whole + fraction) * size! * (ago ? -1n : 1n);
    // PostgreSQL would round the fraction of a year to whole months.
    if (part === 0 && size! > 1n && rest % divisor !== 0n) return undefined;
    // The fraction of a month is carried into days, and that of a day into microseconds.
    for (let at = part; at < 3; at++) {
      interval[at] += rest / divisor;
      rest = (rest % divisor) * [30n, DAY, 1n][at]!;
    }
    if (rest !== 0n) return undefined;
  } while (TERM.lastIndex < text.length);

  const [months, days, microseconds] = interval;
  const fits = [months, days, microseconds / HOUR].every((n) => BigInt.asIntN(32, n) === n);
  return fits ? interval : undefined;
}

function intervalText([months, days, microseconds]: Interval): string {
  const amounts = { year: months / 12n, mon: months % 12n, day: days, time: microseconds };
  const terms = Object.entries(amounts).filter(([, amount]) => amount !== 0n);
  const texts = terms.map(([unit, amount], at) => {
    const size = amount < 0n ? -amount : amount;
    const sign = amount < 0n ? '-' : at > 0 && terms[at - 1]![1] < 0n ? '+' : '';
    if (unit !== 'time') return `${sign}${size} ${unit}${amount === 1n ? '' : 's'}`;
    const clock = [size / HOUR, (size / MINUTE) % 60n, (size / SECOND) % 60n].map(pad).join(':');
    return sign + clock + fractionOf(String(size % SECOND).padStart(6, '0'));
  });
  return texts.join(' ') || '00:00:00';
}

const interval = textCodec({
  schema: () => ({ type: 'string' }),
  expected: () => message('expected_interval'),
  parse(text, field) {
    const parts = readInterval(text, field);
    return parts && intervalText(parts);
  },
  check(sent, field) {
    const parts = readInterval(String(sent), field)!;
    const unit = field.$units?.split(' ').at(-1) ?? 'second';
    if (unit === 'second') return checkFraction(intervalText(parts), field);
    const [, part, size] = UNITS.find(([names]) => names.test(unit))!;
    const isWhole = parts[part] % size === 0n && parts.slice(part + 1).every((n) => n === 0n);
    return isWhole ? undefined : message('too_precise_interval', { unit });
  },
  // In comparisons, a month is 30 days and a day is 24 hours.
  identity(text, field) {
    const [months, days, microseconds] = readInterval(text, field)!;
    return String((months * 30n + days) * DAY + microseconds);
  },
});

export const DURATION_CODECS = { time: timeCodec(false), timetz: timeCodec(true), interval };
