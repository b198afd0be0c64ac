// The message catalogue: every error text that a client can receive, by code. Mistakes in
// configuration are for developers, and are worded where they are thrown.

const CATALOGUE = {
  // The default detail of each exception, under its own code.
  error: 'The server could not complete the request.',
  invalid: 'The input is not valid.',
  parse_error: 'The request could not be read.',
  authentication_failed: 'The credentials were not accepted.',
  not_authenticated: 'This request needs credentials, and has none of a kind that is taken here.',
  permission_denied: 'You are not allowed to do this.',
  not_found: 'There is nothing at this address.',
  method_not_allowed: 'This endpoint does not take that method.',
  not_acceptable: 'This endpoint has no answer that fits the Accept header.',
  payload_too_large: 'The body is larger than this endpoint takes.',
  unsupported_media_type: 'This endpoint cannot read a body of that type.',
  throttled: 'Too many requests.',
  service_unavailable: 'The service is unavailable for now. Try again shortly.',
  retry_after: (p: { detail: string; seconds: number }) =>
    `${p.detail} Try again in ${p.seconds} second${p.seconds === 1 ? '' : 's'}.`,

  // The request line and headers.
  invalid_target: 'The request target is not a valid URL.',
  invalid_host: (p: { host: string }) =>
    `This server does not answer to the host ${quoted(p.host)}.`,
  unsupported_method: (p: { method: string; allowed: readonly string[] }) =>
    `This endpoint does not take ${p.method}. It takes: ${p.allowed.join(', ')}.`,
  too_many_query_params: (p: { limit: number }) =>
    `The query has more parameters than the limit of ${p.limit}.`,
  too_many_accept_entries: (p: { limit: number }) =>
    `The Accept header has more entries than the limit of ${p.limit}.`,
  no_acceptable_type: (p: { offered: readonly string[] }) =>
    `Accept allows none of the types on offer: ${p.offered.join(', ')}.`,
  unknown_format: (p: { format: string; known: readonly string[] }) =>
    `There is no ${quoted(p.format)} format here. The formats are: ${p.known.join(', ')}.`,
  unknown_asset: (p: { name: string }) => `The docs page has no asset ${quoted(p.name)}.`,

  // Versions. `place` is one of the messages that follow, or a custom scheme's own words.
  missing_version: (p: { place: string; choices: string | undefined }) =>
    `The request names no version of this API. In ${p.place}, give one of: ${p.choices}.`,
  invalid_version: (p: { version: string; place: string; choices: string | undefined }) =>
    `There is no version ${quoted(p.version)} of this API. In ${p.place}, give one of: ${p.choices}.`,
  unknown_version: (p: { version: string }) =>
    `There is no version ${quoted(p.version)} of this API.`,
  in_path: 'the path',
  in_host: 'the host name',
  in_query: (p: { name: string }) => `the "${p.name}" query parameter`,
  in_header: (p: { name: string }) => `the ${p.name} header`,
  in_accept: (p: { name: string }) => `the "${p.name}" parameter of Accept`,

  // Authentication, permissions and rate limits.
  wrong_password: 'The username or the password is wrong.',
  wrong_credentials: (p: { username: string; password: string }) =>
    `The ${p.username} or the ${p.password} is wrong.`,
  invalid_basic_encoding: 'The Basic credentials are not valid base64.',
  invalid_basic_credentials: 'The Basic credentials must be text: "username:password".',
  invalid_token: 'The token is not valid.',
  invalid_authorization: (p: { keyword: string }) =>
    `The Authorization header must hold "${p.keyword}" and exactly one more word.`,
  inactive_user: 'This account is not active.',
  credentials_not_an_object: 'Send an object with a username and a password.',
  csrf_token_missing: (p: { header: string }) =>
    `The CSRF check failed: the ${p.header} header is missing.`,
  csrf_token_invalid: (p: { header: string }) =>
    `The CSRF check failed: the ${p.header} header does not hold this session's token.`,
  csrf_origin_untrusted: (p: { origin: string }) =>
    `The CSRF check failed: the origin ${quoted(p.origin)} is not trusted.`,
  staff_only: 'Only staff may do this.',
  out_of_scope: 'These values would put the record out of your reach.',
  too_many_auth_failures: 'Too many wrong credentials have come from this address.',
  cost_exceeds_limit: 'This request costs more than the whole allowance, so waiting will not help.',

  // Bodies.
  missing_content_type: (p: { known: readonly string[] }) =>
    `Content-Type is missing. Send one of: ${p.known.join(', ')}.`,
  unsupported_content_type: (p: { type: string; known: readonly string[] }) =>
    `The type ${quoted(p.type)} cannot be read. Send one of: ${p.known.join(', ')}.`,
  unsupported_encoding: (p: { encoding: string }) =>
    `The Content-Encoding ${quoted(p.encoding)} is not supported. Use gzip, deflate, br or none.`,
  invalid_compression: (p: { encoding: string }) => `The body is not valid ${p.encoding} data.`,
  missing_envelope: (p: { key: string }) =>
    `The body must be an object that holds the data under the key "${p.key}".`,
  incomplete_body: 'The connection closed before the whole body had arrived.',
  already_answered: 'The request was answered before its body had been read.',
  body_too_large: (p: { limit: number }) =>
    `The body is larger than the limit of ${p.limit} bytes.`,
  file_too_large: (p: { limit: number }) => `A file is larger than the limit of ${p.limit} bytes.`,
  too_many_files: (p: { limit: number }) => `The form has more files than the limit of ${p.limit}.`,
  too_many_fields: (p: { limit: number }) =>
    `The form has more fields than the limit of ${p.limit}.`,
  forbidden_name: 'The name "__proto__" is not allowed.',
  json_as_form:
    'This is JSON, but it was sent as a form or a query. ' +
    'Send it as the body, with "Content-Type: application/json".',
  form_conflict: 'This was sent in more than one way. Send one value, one list or one object.',
  form_index_missing: 'Only the last brackets of a name can be empty. Give each item an index.',
  form_bracket_unclosed: 'A name has a "[" that is not closed.',
  too_many_values: (p: { limit: number }) =>
    `The body has more values than the limit of ${p.limit}.`,
  inflates_too_much: (p: { limit: number }) =>
    `The body expands to more than the limit of ${p.limit} times its compressed size. ` +
    'Send it uncompressed.',

  // Charsets. `subject` is one of the messages that follow.
  unsupported_charset: (p: { charset: string }) =>
    `The charset ${quoted(p.charset)} is not supported. Send UTF-8.`,
  utf16_form: 'A form cannot be percent-encoded as UTF-16. Send UTF-8.',
  invalid_text: (p: { subject: string; charset: string }) =>
    `${p.subject} is not valid ${p.charset}.`,
  invalid_utf8: (p: { subject: string }) =>
    `${p.subject} is not valid UTF-8. Send UTF-8, or name the charset in Content-Type.`,
  subject_body: 'The body',
  subject_parameter_name: 'A parameter name',
  subject_field_name: 'A field name',
  subject_file_name: 'A file name',
  subject_value: (p: { name: string }) => `The value of ${quoted(p.name)}`,

  // Multipart bodies.
  multipart_invalid_boundary: 'A multipart body needs a valid "boundary" in its Content-Type.',
  multipart_unnamed_part: 'A part of the multipart body has no name that can be read.',
  multipart_nested: 'The multipart body has nested parts. Send each as its own.',
  multipart_no_boundary:
    'The multipart body does not contain the boundary that its Content-Type names.',
  multipart_truncated: 'The multipart body ends before its closing boundary.',
  multipart_padding: 'The multipart body has too many spaces after a boundary.',
  multipart_bare_lf: 'The multipart body must end its lines with CRLF, not LF.',
  multipart_invalid_header: 'The multipart body has a part with a malformed header.',
  multipart_invalid_base64: 'The multipart body has a part that is not valid base64.',
  multipart_long_headers: (p: { limit: number }) =>
    `The multipart body has a part whose headers are longer than ${p.limit} bytes.`,
  multipart_transfer_encoding: (p: { encoding: string }) =>
    `The multipart body uses the transfer encoding ${quoted(p.encoding)}, which is not supported.`,

  // JSON. `problem`, `token` and `hint` are among the messages that follow.
  invalid_json: 'The body is not valid JSON.',
  json_syntax: (p: { line: number; column: number; problem: string; hint?: string }) =>
    `The JSON is not valid at line ${p.line}, column ${p.column}: ${p.problem}.${p.hint ? ` ${p.hint}.` : ''}`,
  json_too_deep: (p: { limit: number }) => `it is nested deeper than the limit of ${p.limit}`,
  json_forbidden_name: 'the name "__proto__" is not allowed',
  json_inexact_number: 'the number is too large to keep exactly, so send it as a string',
  json_expected: (p: { token: string }) => `expected ${p.token}`,
  json_truncated: (p: { token: string }) => `expected ${p.token}, but the body ends`,
  json_token_end: 'the end of the body',
  json_token_name: 'a name in double quotes',
  json_token_value: 'a value',
  json_token_escape: 'a valid escape',
  json_token_quote: 'a closing quote',
  json_token_quote_or_escape: 'a closing quote, or an escape for this control character',
  json_token_comma: (p: { close: string }) => `"," or "${p.close}"`,
  json_hint_comment: 'JSON has no comments',
  json_hint_curly_quote: 'Quotes must be straight and double',
  json_hint_single_quote: 'The body begins with a single quote, which cmd.exe does not remove',
  json_hint_code_fence: 'Remove the code fence',
  json_hint_bom: 'There is a stray byte order mark',
  json_hint_invisible: 'There is an invisible character',

  // Validation.
  required: 'A value is required.',
  not_a_string: 'This must be text.',
  not_a_list: 'Send a list.',
  not_an_object: 'Send an object.',
  not_a_bigint: 'Give a whole number, as a string if it is large.',
  unknown_field: 'There is no such field.',
  blank: 'This must not be blank.',
  not_null: 'This must not be null.',
  too_long: (p: { limit: number }) => `Give at most ${p.limit} characters.`,
  field_denied: (p: { field: string }) => `You are not allowed to set ${quoted(p.field)}.`,
  unstorable_text: 'This text holds a NUL character, or half of a surrogate pair.',
  too_deep: (p: { limit: number }) => `This is nested more than ${p.limit} levels deep.`,
  stored_value_invalid: 'The stored value is not valid. Send a new one.',
  conflicts_with_stored: 'This is not valid together with the stored values.',
  reveals_stored_value: 'The result would reveal a stored value that is never shown.',
  too_many_errors: 'There are too many errors to list.',
  errors_omitted: (p: { listed: number; rest: number }) =>
    `Only ${p.listed} errors are listed. There are at least ${p.rest} more.`,
  bulk_size: (p: { limit: number }) => `Send from 1 to ${p.limit} records at a time.`,
  too_many_rows: (p: { limit: number }) => `At most ${p.limit} records can be created at once.`,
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
  rounded_member:
    'The stored value has an integer that was rounded when it was shown. Send that integer as text.',
  unreadable_number: 'This field cannot store this number so that it can be read again.',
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

  // Rows and constraints.
  row_not_found: 'There is no such record.',
  row_gone: 'There is no such record any more.',
  unique: 'Another record already has this value.',
  unique_together: (p: { fields: readonly string[] }) =>
    `Another record already has the same ${p.fields.join(' and ') || 'values'}.`,
  does_not_exist: 'There is no record with this key.',
  ambiguous_key: 'More than one record has this key.',
  repeated_key: 'An earlier item of the list has the same key.',
  too_many_related: (p: { limit: number }) =>
    `The body has more related records than the limit of ${p.limit}.`,
  related_out_of_scope: 'The related record would be outside the scope that you may access.',
  in_use: 'Other records depend on this one.',
  check_failed: 'These values break a rule of the database.',
  invalid_value: 'A value is too long, out of range or of the wrong form.',
  invalid_lookup:
    'This value identifies the record in its URL, so it cannot be empty, "." or "..".',
  invalid_link_value:
    'This value is part of a URL, which cannot carry it. Avoid "", and "." or ".." as a segment.',
  link_value_too_long: 'This value is part of a URL, and is too long for one.',

  // Transactions.
  transaction_conflict:
    'The request conflicted with a concurrent one, and was rolled back. Retry it.',
  database_busy: 'The database is busy. Retry the request shortly.',

  // Conditional requests.
  precondition_failed:
    'The record is not in the state that If-Match or If-None-Match asks for. Fetch it again.',
  precondition_required:
    "Send If-Match with the record's ETag, so that no one else's change is lost.",

  // Filters and pagination.
  one_value_only: 'Give one value.',
  not_a_filter: (p: { name: string }) =>
    `${quoted(p.name)} is not a filter. Give a value or a list, not an object.`,
  two_values: 'Give two values, with a comma between them.',
  expected_year: 'Give a year from 1 to 9999.',
  not_selectable: (p: { name: string }) => `There is no field ${quoted(p.name)}.`,
  not_expandable: (p: { name: string; known: readonly string[] }) =>
    `${quoted(p.name)} cannot be expanded. These can: ${p.known.join(', ')}.`,
  expansion_too_deep: (p: { name: string; limit: number }) =>
    `${quoted(p.name)} is nested deeper than the limit of ${p.limit}.`,
  too_many_search_terms: (p: { limit: number }) =>
    `There are more terms than the limit of ${p.limit}.`,
  invalid_page: (p: { page: string; last: number }) =>
    `There is no page ${quoted(p.page)}. The pages are 1 to ${p.last}.`,
  invalid_cursor: 'The cursor is not one from this list, in this order.',
};

type Catalogue = typeof CATALOGUE;
type ParametersOf<Entry> = Entry extends (parameters: infer P) => string ? [parameters: P] : [];

/** The code of a message that takes no parameters. */
export type SimpleMessageCode = {
  [Code in keyof Catalogue]: Catalogue[Code] extends string ? Code : never;
}[keyof Catalogue];

/** The text of a message. It is for people: branch on a code, never on the text. */
export function message<Code extends keyof Catalogue>(
  code: Code,
  ...[parameters]: ParametersOf<Catalogue[Code]>
): string {
  const entry: string | ((parameters: never) => string) = CATALOGUE[code];
  return typeof entry === 'string' ? entry : entry(parameters as never);
}

/** Quotes a client's text for a message, cut short so that an error never echoes much. */
function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}
