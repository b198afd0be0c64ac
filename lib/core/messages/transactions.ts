export const TRANSACTION_MESSAGES = {
};
