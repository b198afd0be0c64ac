// The codecs of dates and timestamps. Nothing here depends on the time zone of the process.

import { dateText, withExactText } from '../../core/exact-dates.js';
import { message } from '../../core/messages.js';
import { isDate } from '../../core/realms.js';
import { type Codec, type Field, textCodec } from './codec.js';

/** ISO 8601, and PostgreSQL's additions to it: long years, BC, and seconds in an offset. */
const INSTANT =
  /^([-+]\d{6}|\d{4,7})-(\d\d)-(\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?(?:Z|([-+ ])([01]\d|2[0-3])(?::?([0-5]\d)(?::([0-5]\d))?)?)?)?( BC)?$/i;
const COMMON_ERA = /^(?!0000)\d{4}-/;
const MIDNIGHT = 'T00:00:00.000Z';

/** Without an offset a time is UTC. A space may stand for a plus, as it does in a query string. */
export function readInstant(text: string): Date | undefined {
  const parts = INSTANT.exec(text);
  if (!parts) return undefined;
  const part = (index: number): number => Number(parts[index] ?? 0);
  const date = new Date(0);
  date.setUTCFullYear(parts[12] ? 1 - part(1) : part(1), part(2) - 1, part(3));
  if (date.getUTCMonth() !== part(2) - 1) return undefined;

  const offset = (parts[8] === '-' ? -1 : 1) * (part(9) * 3600 + part(10) * 60 + part(11));
  const fraction = (parts[7] ?? '').padEnd(6, '0');
  const time = date.setUTCHours(part(4), part(5), part(6) - offset, Number(fraction.slice(0, 3)));
  if (Number.isNaN(time)) return undefined;
  const microseconds = fraction.slice(3, 6);
  if (microseconds === '000') return date;
  return withExactText(date, `${date.toISOString().slice(0, -1)}${microseconds}Z`);
}

/** Refuses a fraction of a second that has more digits than the field keeps. */
export function checkFraction(text: string, { precision = 6 }: Field): string | undefined {
  const fraction = /\.(\d+)/.exec(text)?.[1] ?? '';
  return /[1-9]/.test(fraction.slice(precision))
    ? message('too_precise_time', { precision })
    : undefined;
}

/** ISO text in UTC, for an instant in the years 1 to 9999. */
function parseInstant(text: string): string | undefined {
  const date = readInstant(text);
  const utc = date && dateText(date)!;
  return utc && COMMON_ERA.test(utc) ? utc : undefined;
}

function parseDay(text: string): string | undefined {
  return text.length === 10 && parseInstant(text) ? text : undefined;
}

function parseMidnight(text: string): string | undefined {
  const utc = parseInstant(text);
  return utc?.endsWith(MIDNIGHT) ? utc.slice(0, 10) : undefined;
}

function textOf(sent: unknown): string {
  return (isDate(sent) ? dateText(sent) : typeof sent === 'string' ? sent : null) ?? '';
}

const date = textCodec({
  schema: () => ({ type: 'string', format: 'date' }),
  expected: () => message('expected_date'),
  parse: parseDay,
});

/** A day that rows hold as a Date. It is shown as that Date is: as its midnight in UTC. */
const dateObject: Codec<string> = {
  schema: () => ({ type: 'string', format: 'date-time' }),
  parameter: { type: 'string', format: 'date' },
  expected: () => message('expected_date'),
  parse: parseMidnight,
  accept: (sent) => readInstant(parseMidnight(textOf(sent)) ?? ''),
};

const datetime = textCodec({
  schema: () => ({ type: 'string', format: 'date-time' }),
  expected: () => message('expected_datetime'),
  parse: parseInstant,
  check: (sent, field) => checkFraction(textOf(sent), field),
  show(value) {
    // PostgreSQL writes a space where ISO 8601 has its "T", and the offset of its session.
    const instant = typeof value === 'string' && value.includes(' ') && readInstant(value);
    return instant ? dateText(instant) : value;
  },
});

const datetimeObject: Codec<string> = {
  ...datetime,
  accept: (sent) => readInstant(parseInstant(textOf(sent)) ?? ''),
};

export const INSTANT_CODECS = { date, dateObject, datetime, datetimeObject };
