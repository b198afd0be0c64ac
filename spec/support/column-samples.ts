// Values to send to each column type: ordinary ones, which must be accepted, and awkward ones.

import * as my from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import fc from 'fast-check';
import { DataTypes } from 'sequelize';
import { isDrizzle1, sqlTypeOf } from './installed.js';

const of = fc.constantFrom;
const between = (min, max) => fc.integer({ min, max });
const digits = (minLength, maxLength) =>
  fc.string({ unit: of(...'0123456789'), minLength, maxLength });
const joined = (...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map((texts) => texts.join(''));
const list = (item) => fc.array(item, { maxLength: 3 });

const double = fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0);
const cents = between(-99_999, 99_999).map((number) => number / 100);
const text = (maxLength = 8) =>
  fc.string({ unit: of(...'aZé😀 ,"\'\\{}%\n'), maxLength }).map((each) => each.trimEnd());
const int64 = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String);
const json = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(text(), of('123', 'true', 'null', '{"a":1}', '"a"'), double, fc.boolean()),
    list(fc.option(tie('value'))),
    fc.dictionary(text(), fc.option(tie('value')), { maxKeys: 2, noNullPrototype: true }),
  ),
})).value;
const base64 = fc
  .uint8Array({ maxLength: 6 })
  .map((bytes) => Buffer.from(bytes).toString('base64'));

const day = fc
  .oneof(
    fc.date({ min: new Date('0001-01-02'), max: new Date('9999-12-30'), noInvalidDate: true }),
    of(...['0001-01-02', '0099-06-01', '1900-01-01', '1988-04-17'].map((each) => new Date(each))),
  )
  .map((date) => date.toISOString().slice(0, 10));
const two = (max) => between(0, max).map((number) => String(number).padStart(2, '0'));
const clock = (places) =>
  joined(two(23), ':', two(59), ':', two(59), places ? joined('.', digits(1, places)) : '');
const instant = (places) => joined(day, 'T', clock(places), of('Z', '', '+08:00', '-03:30'));
const AWKWARD_TIMES = fc.oneof(
  instant(9),
  of('0001-01-01T00:00:00Z', '9999-12-31T23:59:59Z', '9999-12-31T23:59:59.999999Z'),
  of('0000-01-01T00:00:00Z', '+010000-01-01T00:00:00Z', '2030-02-30', 'infinity', 'now'),
);
const AWKWARD_DAYS = fc.oneof(
  instant(0),
  of('2024-03-10T00:00:00+08:00', '0001-01-01', '0000-01-01', '2030-02-30', '10/03/2024'),
);
const AWKWARD_DECIMALS = fc.oneof(
  joined(of('', '-'), digits(1, 22), of('', '.'), digits(1, 22)),
  double,
  of('0.004', '1000', '999.995', '-0', '1e2', '.5', '9007199254740993.0', '1e400', 'NaN'),
  of('9223372036854775808', '-9223372036854775809', '100000000000000000000'),
);
/** libSQL, by default, reads no larger integer. */
const safeDigits = fc.maxSafeInteger().map(String);
const AWKWARD_INTEGERS = of(2 ** 15, 2 ** 31, -(2 ** 31) - 1, 1.5, 1e21, '1');
const AWKWARD_BIGINTS = of('9223372036854775808', '1'.repeat(31), '1.5', '007', 7);
const AWKWARD_TEXT = of('abcd', 'abc ', 'a ', '😀😀😀😀', 'a\0', '\ud83d', 7);
const AWKWARD_INTERVALS = fc.oneof(
  joined(cents, ' ', of('years', 'mons', 'weeks', 'days', 'h', 'minutes', 's', 'ms', 'us')),
  of('1 day 00:00:00.0004', '3000000000 days', '1 fortnight', 'P', '', '1.0000001 s'),
);

// Each of these returns the same for two values that are equal.
const asDecimal = (value) => {
  const [mantissa, exponent = 0] = String(value).split('e');
  const [whole, fraction = ''] = mantissa.split('.');
  return BigInt(whole + fraction) * 10n ** BigInt(500 + Number(exponent) - fraction.length);
};
const asInstant = (value) => {
  const [, date, time = 'T00:00', fraction = '', zone] = /^(.{10})(T.{8})?(?:\.(\d+))?(.*)$/.exec(
    value,
  );
  return [Date.parse(date + time + (zone || 'Z')), fraction.padEnd(9, '0')];
};
const asLowerCase = (value) => value.toLowerCase();

const times = (places) => [instant(places), AWKWARD_TIMES, asInstant];
const price = fc.oneof(
  cents,
  cents.map((number) => number.toFixed(2)),
);
const uuid = fc.mixedCase(fc.uuid());
const hex = (bytes, separator) =>
  fc
    .uint8Array({ minLength: bytes, maxLength: bytes })
    .map((each) => Buffer.from(each).toString('hex').match(/../g).join(separator));
const ipv4 = fc.ipV4();
const ratio = between(1, 999).map((number) => number / 8);
const point = fc.tuple(double, double);
const record = (model) => fc.record(model, { noNullPrototype: true });

const mood = pg.pgEnum('mood', ['sad', 'glad']);
const moodObject = pg.pgEnum('mood', { Sad: 'sad', Glad: 'glad' });
const bytea = pg.customType({ dataType: () => 'bytea' });
const pgMoment = pg.customType({
  dataType: () => 'timestamp(3) with time zone',
  toDriver: (date: Date) => date.toISOString(),
  fromDriver: (stored: string) => new Date(stored),
});
const recent = joined('20', two(99), '-06-01T', clock(3), 'Z');

const UNSIGNED = { unsigned: true };
const AWKWARD_UNSIGNED = fc.oneof(AWKWARD_INTEGERS, of(-1, 256, 2 ** 32));
/** MySQL's `timestamp` ends in 2038. */
const beforeRollover = (places) => [
  joined('20', two(37), '-06-01T', clock(places), of('Z', '', '+08:00')),
  AWKWARD_TIMES,
  asInstant,
];
const asClock = (value) => value.replace(/(\.\d*?)0*$/, '$1').replace(/\.$/, '');

export const POSTGRESQL_TYPES = "create type mood as enum ('sad', 'glad')";

/**
 * For each: the column, or the column and its declared type; ordinary values; awkward values; and
 * what equal values have in common, as a function or as the SQL type to compare them in.
 */
export const SAMPLES = {
  postgresql: {
    smallint: [pg.smallint(), between(-32_768, 32_767), AWKWARD_INTEGERS],
    smallserial: [pg.smallserial(), between(1, 32_767), AWKWARD_INTEGERS],
    integer: [pg.integer(), fc.integer(), AWKWARD_INTEGERS],
    serial: [pg.serial(), fc.nat(), AWKWARD_INTEGERS],
    bigintNumber: [pg.bigint({ mode: 'number' }), fc.maxSafeInteger(), AWKWARD_INTEGERS],
    bigserialNumber: [pg.bigserial({ mode: 'number' }), fc.maxSafeNat(), AWKWARD_INTEGERS],
    bigint: [pg.bigint({ mode: 'bigint' }), int64, AWKWARD_BIGINTS, asDecimal],
    bigserial: [pg.bigserial({ mode: 'bigint' }), int64, AWKWARD_BIGINTS, asDecimal],
    real: [
      pg.real(),
      fc.oneof(cents, of(9e9, 1e-45, 3.4028235e38)),
      fc.oneof(double, of(16_777_217)),
    ],
    double: [pg.doublePrecision(), double, of('NaN', '1')],
    numeric: [pg.numeric(), joined(digits(1, 40), '.', digits(1, 40)), AWKWARD_DECIMALS, asDecimal],
    price: [pg.numeric({ precision: 5, scale: 2 }), price, AWKWARD_DECIMALS, asDecimal],
    priceNumber: [pg.numeric({ precision: 5, scale: 2, mode: 'number' }), cents, double],
    numericNumber: [pg.numeric({ mode: 'number' }), double, of('1')],
    numericBigint: [
      pg.numeric({ precision: 30, mode: 'bigint' }),
      digits(1, 30),
      AWKWARD_BIGINTS,
      asDecimal,
    ],
    boolean: [pg.boolean(), fc.boolean(), of(0, 'true')],
    text: [pg.text(), text(), AWKWARD_TEXT],
    varchar: [pg.varchar({ length: 3 }), text(3), AWKWARD_TEXT],
    char: [pg.char({ length: 3 }), text(3), AWKWARD_TEXT],
    enum: [mood(), of('sad', 'glad'), of('SAD', '')],
    enumObject: [moodObject(), of('sad', 'glad'), of('Sad')],
    uuid: [pg.uuid(), uuid, of('123', ''), asLowerCase],
    date: [pg.date(), day, AWKWARD_DAYS],
    dateObject: [pg.date({ mode: 'date' }), day, AWKWARD_DAYS, asInstant],
    timestamp: [pg.timestamp(), ...times(6)],
    timestamp0: [pg.timestamp({ precision: 0 }), ...times(0)],
    timestamptz: [pg.timestamp({ withTimezone: true }), ...times(6)],
    timestampText: [pg.timestamp({ mode: 'string', precision: 2 }), ...times(2)],
    timestamptzText: [pg.timestamp({ mode: 'string', withTimezone: true }), ...times(6)],
    time: [
      pg.time({ precision: 3 }),
      fc.oneof(clock(3), of('9:30', '24:00', '4:05 PM', '12:00 am', '040506')),
      fc.oneof(clock(6), of('10:00+02', '24:00:01', 'now')),
      'time',
    ],
    timetz: [
      pg.time({ withTimezone: true }),
      joined(clock(6), of('', 'Z', '+08', '-03:30', '+0545')),
      of('10:00+16', '25:00'),
      'timetz',
    ],
    interval: [
      pg.interval({ precision: 3 }),
      fc.oneof(
        joined(between(-999, 999), ' mons ', between(-99, 99), ' days ', of('+', '-'), clock(3)),
        of('P1Y2M3DT4H5M6.5S', 'P2W', '1.5 hours', '@ 1 day 2 hours ago', '90', '1-2', '3 4:05'),
      ),
      AWKWARD_INTERVALS,
      'interval',
    ],
    days: [pg.interval({ fields: 'day' }), of('3 days', '1 year'), AWKWARD_INTERVALS, 'interval'],
    inet: [
      pg.inet(),
      fc.oneof(ipv4, fc.ipV6(), joined(ipv4, '/', between(0, 32))),
      of('192.0.2.256', '192.0.2.1/33', 'fe80::1%eth0', 'localhost'),
      'inet',
    ],
    cidr: [
      pg.cidr(),
      fc.oneof(ipv4, of('192.0.2.0/24', '10.1/16', '2001:DB8::/32')),
      joined(ipv4, '/', between(0, 32)),
      'cidr',
    ],
    macaddr: [pg.macaddr(), fc.oneof(hex(6, '-'), hex(6, '')), hex(8, ':'), 'macaddr'],
    macaddr8: [pg.macaddr8(), fc.oneof(hex(6, ':'), hex(8, ':')), hex(7, ':'), 'macaddr8'],
    bit: [pg.bit({ dimensions: 3 }), of('000', '101'), of('1', '1010', '102')],
    point: [pg.point(), point, of([1], [1, '2'], { x: 1, y: 2 })],
    pointObject: [pg.point({ mode: 'xy' }), record({ x: double, y: double }), of({ x: 1 }, [1, 2])],
    line: [pg.line(), fc.tuple(ratio, double, double), of([0, 0, 1], [1e-7, 0, 1], [1, 2])],
    lineObject: [
      pg.line({ mode: 'abc' }),
      record({ a: double, b: ratio, c: double }),
      of({ a: 0, b: 0, c: 1 }),
    ],
    json: [pg.json(), json, of('\0', ['\ud83d'])],
    jsonb: [pg.jsonb(), json, of('\0', ['\ud83d'])],
    bytes: [bytea(), base64, of('AQI', 'A Q I D', '!!!!', [1])],
    moment: [pgMoment(), recent, of('2030-01-31T12:00:00.0005Z', 'now'), asInstant],
    texts: [pg.text().array(), list(fc.oneof(text(), of('NULL'))), of([null], [['a']], 'a')],
    enums: [mood().array(), list(of('sad', 'glad')), of(['mad'])],
    booleans: [pg.boolean().array(), list(fc.boolean()), of([1])],
    reals: [pg.real().array(), list(cents), list(double)],
    bigints: [pg.bigint({ mode: 'bigint' }).array(), list(int64), of(['1.5'])],
    matrix: [
      pg
        .integer()
        .array()
        .array(isDrizzle1 ? '[][]' : undefined),
      list(fc.tuple(fc.integer(), fc.integer())),
      list(list(fc.integer())),
    ],
    jsons: [pg.jsonb().array(), list(fc.option(json)), of({})],
    points: [pg.point().array(), list(point), of([[1]])],
    byteLists: [bytea().array(), list(base64), of(['!'])],
    instants: [
      pg.timestamp({ withTimezone: true }).array(),
      list(instant(6)),
      list(AWKWARD_TIMES),
      (values) => values.map(asInstant),
    ],
    declaredInstant: [[pg.text(), 'datetime'], ...times(6)],
    declaredUuid: [[pg.text(), 'uuid'], uuid, of('123'), asLowerCase],
  },
  mysql: {
    tinyint: [my.tinyint(), between(-128, 127), AWKWARD_UNSIGNED],
    byte: [my.tinyint(UNSIGNED), between(0, 255), AWKWARD_UNSIGNED],
    smallint: [my.smallint(), between(-32_768, 32_767), AWKWARD_INTEGERS],
    mediumint: [my.mediumint(), between(-(2 ** 23), 2 ** 23 - 1), AWKWARD_INTEGERS],
    int: [my.int(), fc.integer(), AWKWARD_INTEGERS],
    count: [my.int(UNSIGNED), between(0, 2 ** 32 - 1), AWKWARD_UNSIGNED],
    bigintNumber: [my.bigint({ mode: 'number' }), fc.maxSafeInteger(), AWKWARD_INTEGERS],
    bigint: [my.bigint({ mode: 'bigint' }), int64, AWKWARD_BIGINTS, asDecimal],
    bigCount: [
      my.bigint({ mode: 'bigint', ...UNSIGNED }),
      fc.bigInt(0n, 2n ** 64n - 1n).map(String),
      fc.oneof(AWKWARD_BIGINTS, of('-1')),
      asDecimal,
    ],
    year: [my.year(), between(1901, 2155), of(0, 70, 1900, 2156)],
    float: [
      my.float(),
      fc.oneof(cents, of(9e9, 1.2345678, 1e-37)),
      fc.oneof(double, of(16_777_217, 1e-45, 3.4028235e38)),
    ],
    scaledFloat: [my.float({ precision: 5, scale: 2 }), cents, fc.oneof(double, of(1.005))],
    double: [my.double(), double, of('NaN', '1')],
    real: [my.real({ precision: 5, scale: 2 }), cents, double],
    whole: [my.decimal(), digits(1, 10), AWKWARD_DECIMALS, asDecimal],
    decimal: [
      my.decimal({ precision: 65, scale: 30 }),
      joined(digits(1, 35), '.', digits(1, 30)),
      AWKWARD_DECIMALS,
      asDecimal,
    ],
    price: [my.decimal({ precision: 5, scale: 2 }), price, AWKWARD_DECIMALS, asDecimal],
    priceNumber: [my.decimal({ precision: 5, scale: 2, mode: 'number' }), cents, double],
    decimalBigint: [
      my.decimal({ precision: 30, mode: 'bigint' }),
      digits(1, 30),
      AWKWARD_BIGINTS,
      asDecimal,
    ],
    boolean: [my.boolean(), fc.boolean(), of(0, 'true')],
    text: [
      my.tinytext(),
      fc.oneof(text(), of('?', '??')),
      fc.oneof(AWKWARD_TEXT, of('é'.repeat(128))),
    ],
    varchar: [my.varchar({ length: 3 }), text(3), AWKWARD_TEXT],
    char: [my.char({ length: 3 }), text(3), AWKWARD_TEXT],
    binary: [my.binary({ length: 2 }), of('ab', 'é'), fc.oneof(AWKWARD_TEXT, of('a', 'éé'))],
    varbinary: [my.varbinary({ length: 12 }), text(3), fc.oneof(AWKWARD_TEXT, of('é'.repeat(7)))],
    enum: [my.mysqlEnum(['sad', 'glad', '1']), of('sad', 'glad', '1'), of('SAD', '', '2')],
    enumObject: [my.mysqlEnum({ Sad: 'sad', Glad: 'glad' }), of('sad', 'glad'), of('Sad')],
    date: [my.date({ mode: 'string' }), day, AWKWARD_DAYS],
    dateObject: [my.date(), day, AWKWARD_DAYS, asInstant],
    datetime: [my.datetime({ fsp: 6 }), ...times(6)],
    datetime0: [my.datetime(), ...times(0)],
    datetimeText: [my.datetime({ mode: 'string', fsp: 2 }), ...times(2)],
    timestamp: [my.timestamp(), ...beforeRollover(0)],
    timestampText: [my.timestamp({ mode: 'string', fsp: 6 }), ...beforeRollover(6)],
    time: [
      my.time({ fsp: 3 }),
      fc.oneof(clock(3), of('24:00:00')),
      fc.oneof(clock(6), of('10:00+02', '25:00', 'now')),
      asClock,
    ],
    json: [my.json(), json, of('\0', ['\ud83d'])],
    bytes: [my.customType({ dataType: () => 'blob' })(), base64, of('AQI', '!!!!', [1])],
    declaredInstant: [[my.text(), 'datetime'], ...times(6)],
    declaredUuid: [[my.char({ length: 36 }), 'uuid'], uuid, of('123'), asLowerCase],
    declaredInteger: [[my.text(), 'integer'], digits(1, 9), of('1.5', 'abc'), asDecimal],
  },
  sqlite: {
    integer: [lite.integer(), fc.maxSafeInteger(), AWKWARD_INTEGERS],
    boolean: [lite.integer({ mode: 'boolean' }), fc.boolean(), of(0, 'true')],
    seconds: [lite.integer({ mode: 'timestamp' }), ...times(0)],
    milliseconds: [lite.integer({ mode: 'timestamp_ms' }), ...times(3)],
    real: [lite.real(), double, of('NaN', '1')],
    numeric: [
      lite.numeric(),
      fc.oneof(price, safeDigits),
      fc.oneof(AWKWARD_DECIMALS, int64),
      asDecimal,
    ],
    numericNumber: [
      lite.numeric({ mode: 'number' }),
      double.filter((n) => Math.abs(n) < 2 ** 53),
      fc.oneof(double, of('1', 1e18)),
    ],
    numericBigint: [
      lite.numeric({ mode: 'bigint' }),
      safeDigits,
      fc.oneof(AWKWARD_BIGINTS, int64),
      asDecimal,
    ],
    text: [lite.text({ length: 3 }), text(3), AWKWARD_TEXT],
    enum: [lite.text({ enum: ['sad', 'glad'] }), of('sad', 'glad'), of('SAD', '')],
    json: [lite.text({ mode: 'json' }), json, of('\0')],
    blobJson: [lite.blob({ mode: 'json' }), json, of('\0')],
    bytes: [lite.blob({ mode: 'buffer' }), base64, of('AQI', '!!!!', [1])],
    bigint: [lite.blob({ mode: 'bigint' }), int64, AWKWARD_BIGINTS, asDecimal],
    custom: [lite.customType({ dataType: () => 'text' })(), text(), AWKWARD_TEXT],
    declaredDay: [[lite.text(), 'date'], day, AWKWARD_DAYS],
    declaredInstant: [
      [lite.text(), 'datetime'],
      fc.oneof(instant(6), of('2030-01-31T12:00:00+0800')),
      AWKWARD_TIMES,
      asInstant,
    ],
    declaredUuid: [[lite.text(), 'uuid'], uuid, of('123'), asLowerCase],
    declaredInteger: [[lite.text(), 'integer'], digits(1, 9), of('1.5', 'abc'), asDecimal],
    declaredBigint: [[lite.text(), 'bigint'], int64, AWKWARD_BIGINTS, asDecimal],
    declaredPrice: [
      [lite.text(), { type: 'decimal', precision: 5, scale: 2 }],
      cents.map(String),
      AWKWARD_DECIMALS,
      asDecimal,
    ],
  },
};

/** A table with an `id` and every sampled column, its columns in SQL, and its declared `fields`. */
export function sampleTable(dialect) {
  const declarations = Object.entries(SAMPLES[dialect]).map(([name, [each]]) =>
    [name, each].flat(),
  );
  const columns = Object.fromEntries(declarations);
  const [define, id] = {
    sqlite: [lite.sqliteTable, lite.integer],
    postgresql: [pg.pgTable, pg.serial],
    mysql: [my.mysqlTable, my.serial],
  }[dialect];
  const table = define('samples', { id: id().primaryKey(), ...columns });
  const definitions = ['id', ...Object.keys(columns)].map(
    (name) => `"${name}" ${sqlTypeOf(table[name])}${name === 'id' ? ' primary key' : ''}`,
  );
  const declared = declarations.filter(([, , type]) => type).map(([name, , type]) => [name, type]);
  return { table, definitions: definitions.join(), fields: Object.fromEntries(declared) };
}

/** The same samples for Sequelize's data types, which write no more than milliseconds. */
export function sequelizeSamples(dialect) {
  const T = DataTypes;
  const common = {
    smallint: T.SMALLINT,
    bigint: T.BIGINT,
    double: T.DOUBLE,
    price: T.DECIMAL(5, 2),
    boolean: T.BOOLEAN,
    text: T.TEXT,
    varchar: T.STRING(3),
    char: T.CHAR(3),
    date: T.DATEONLY,
    json: T.JSON,
    bytes: T.BLOB,
  };
  const own = {
    postgresql: {
      integer: T.INTEGER,
      real: T.REAL,
      numeric: T.DECIMAL,
      enum: T.ENUM('sad', 'glad'),
      uuid: T.UUID,
      timestamptz: [T.DATE, ...times(3)],
      time: [T.TIME, clock(6), clock(9), asClock],
      inet: T.INET,
      cidr: T.CIDR,
      macaddr: T.MACADDR,
      jsonb: T.JSONB,
      texts: T.ARRAY(T.TEXT),
      booleans: T.ARRAY(T.BOOLEAN),
      bigints: T.ARRAY(T.BIGINT),
    },
    mysql: {
      tinyint: T.TINYINT,
      mediumint: T.MEDIUMINT,
      count: T.INTEGER.UNSIGNED,
      bigCount: T.BIGINT.UNSIGNED,
      float: T.FLOAT,
      scaledFloat: T.FLOAT(5, 2),
      whole: T.DECIMAL,
      enum: T.ENUM('sad', 'glad', '1'),
      declaredUuid: T.UUID,
      datetime: [T.DATE(6), ...times(3)],
      datetime0: T.DATE,
      time: [T.TIME, clock(0), clock(3), asClock],
    },
  }[dialect];
  const entries = Object.entries({ ...common, ...own }).map(([name, type]) => [
    name,
    Array.isArray(type) ? type : [type, ...SAMPLES[dialect][name].slice(1)],
  ]);
  return Object.fromEntries(entries);
}
