/** Leaves its text as it is. Editors highlight, and Prettier formats, what has this tag. */
export const css: (parts: TemplateStringsArray) => string = String.raw;
