export const LINK_MESSAGES = {
  invalid_lookup:
    'This value identifies the record in its URL, so it cannot be empty, "." or "..".',
  invalid_link_value:
    'This value is part of a URL, which cannot carry it. Avoid "", and "." or ".." as a segment.',
  link_value_too_long: 'This value is part of a URL, and is too long for one.',
};
