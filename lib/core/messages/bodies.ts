export const BODY_MESSAGES = {
};
