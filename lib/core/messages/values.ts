export const VALUE_MESSAGES = {
  // A value that is not of its field's type.
  expected_string: 'Give text without NUL characters.',
  expected_integer: 'Give a whole number.',
  expected_number: 'Give a number.',
  expected_bigint: 'Give a whole number.',
  expected_decimal: 'Give a number.',
  expected_boolean: 'Give true or false.',
  expected_date: 'Give a date, as YYYY-MM-DD.',
  expected_datetime: 'Give a date and time, as in 2030-01-31T12:00:00Z.',
  expected_time: 'Give a time without an offset, as in 14:30:00.',
  expected_zoned_time: 'Give a time, as in 14:30:00+02:00.',
  expected_interval: 'Give an interval, as in "1 day 02:30:00" or P1DT2H30M.',
  expected_uuid: 'Give a UUID.',
  expected_inet: 'Give an IP address, as in 192.0.2.1 or 2001:db8::1/64.',
  expected_cidr: 'Give a network with no host bits set, as in 192.0.2.0/24.',
  expected_macaddr: 'Give a MAC address, as in 00:00:5e:00:53:01.',
  expected_base64: 'Give base64 text, with its padding.',
  expected_bits: (p: { length: number }) => `Give ${p.length} binary digits.`,
  expected_numbers: (p: { length: number }) => `Give a list of ${p.length} numbers.`,
  expected_coordinates: (p: { names: readonly string[] }) =>
    `Give an object with the numbers ${p.names.join(', ')}.`,
  expected_sparse_vector: (p: { length: number }) =>
    `Give a sparse vector, as in {1:0.5}/${p.length}.`,
  expected_other: 'Give nothing, as this field cannot be compared.',
  expected_choice: (p: { choices: readonly string[] }) => `Give one of: ${p.choices.join(', ')}.`,

  // A value of the right type that its field would not keep unchanged.
  not_a_decimal: 'Give a number as a string, such as "12.50".',
  out_of_range: 'This number is out of range.',
  inexact_number: (p: { nearest: number }) =>
    `This number cannot be stored exactly. The nearest that can is ${p.nearest}.`,
  too_many_decimal_places: (p: { scale: number }) =>
    p.scale > 0
      ? `Give at most ${p.scale} decimal place${p.scale === 1 ? '' : 's'}.`
      : `Give a whole number${p.scale < 0 ? ` that is a multiple of 1${'0'.repeat(-p.scale)}` : ''}.`,
  too_many_whole_digits: (p: { limit: number }) =>
    p.limit > 0
      ? `Give at most ${p.limit} digit${p.limit === 1 ? '' : 's'} before the decimal point.`
      : `Give a number whose magnitude is below ${Number(`1e${p.limit}`)}.`,
  too_precise_time: (p: { precision: number }) =>
    p.precision > 0
      ? `Give the seconds to at most ${p.precision} decimal place${p.precision === 1 ? '' : 's'}.`
      : 'Give whole seconds.',
  too_precise_interval: (p: { unit: string }) => `Give a whole number of ${p.unit}s.`,
  trailing_space: 'This text must not end with a space.',
  not_a_line: 'The first two coefficients of a line must not both be zero.',
  ragged_array: 'The inner lists must all have the same length, and must not be empty.',
};
