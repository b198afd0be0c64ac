export const TRANSACTION_MESSAGES = {
  transaction_conflict:
    'The request conflicted with a concurrent one, and was rolled back. Retry it.',
  database_busy: 'The database is busy. Retry the request shortly.',
};
