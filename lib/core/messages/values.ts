export const VALUE_MESSAGES = {
};
