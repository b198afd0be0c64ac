export const BODY_MESSAGES = {
  too_many_values: (p: { limit: number }) =>
    `The body has more values than the limit of ${p.limit}.`,
  inflates_too_much: (p: { limit: number }) =>
    `The body expands to more than the limit of ${p.limit} times its compressed size. ` +
    'Send it uncompressed.',
  stored_value_invalid: 'The stored value is not valid. Send a new one.',
  conflicts_with_stored: 'This is not valid together with the stored values.',
  reveals_stored_value: 'The result would reveal a stored value that is never shown.',
};
