export const LINK_MESSAGES = {
  invalid_lookup: 'This value identifies the record in its URL, so it cannot be empty, "." or "..".',
};
