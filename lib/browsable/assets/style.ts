// The page's looks. The colours are the variables at the top, each in a light and a dark form.

import { css } from './css.js';
import { FORMS } from './form-style.js';
import { LAYOUT, RESPONSE } from './layout-style.js';

const BASE = css`
  :root {
    --page: light-dark(#f6f7f9, #0d0f14);
    --card: light-dark(#ffffff, #161922);
    --sunken: light-dark(#fafbfc, #11141b);
    --line: light-dark(#e2e5ea, #282d3a);
    --edge: light-dark(#8f96a3, #626a7d);
    --text: light-dark(#171a21, #e7e9ef);
    --quiet: light-dark(#5a6272, #9ba3b5);
    --accent: light-dark(#4f46e5, #a5b0ff);
    --green: light-dark(#0b6e45, #6fdba4);
    --amber: light-dark(#92500a, #f3bd6c);
    --red: light-dark(#b9222c, #ff9499);
    --violet: light-dark(#8530b8, #d9a8ff);
    --mono:
      ui-monospace, 'SF Mono', 'Cascadia Mono', Menlo, Consolas, 'DejaVu Sans Mono', monospace;
    --gutter: max(1rem, 3vw, 50vw - 40rem);
    color-scheme: light dark;
    accent-color: var(--accent);
    -webkit-text-size-adjust: 100%;
  }
  * {
    box-sizing: border-box;
  }
  [hidden] {
    display: none !important;
  }
  body {
    margin: 0;
    background: var(--page);
    color: var(--text);
    overflow-wrap: anywhere;
    font:
      0.9375rem/1.5 system-ui,
      -apple-system,
      'Segoe UI',
      Roboto,
      sans-serif;
  }
  h1,
  h2,
  p,
  ol,
  dl,
  dd,
  pre {
    margin: 0;
  }
  a {
    color: var(--accent);
    text-underline-offset: 0.2em;
  }
  code,
  .code,
  dl {
    font: 0.8125rem/1.65 var(--mono);
  }
  :focus-visible {
    outline: 2px solid var(--accent);
    outline-offset: 2px;
  }
  .quiet,
  .hint {
    color: var(--quiet);
  }
  .unseen,
  .skip:not(:focus) {
    position: absolute;
    width: 1px;
    height: 1px;
    overflow: hidden;
    clip-path: inset(50%);
    white-space: nowrap;
  }
  .card {
    background: var(--card);
    border: 1px solid var(--line);
    border-radius: 0.75rem;
    box-shadow: 0 1px 2px #0000000a;
    scroll-margin: 1rem;
  }
  .method,
  .status,
  .count {
    flex: none;
    padding: 0.125rem 0.5rem;
    border-radius: 0.375rem;
    font-size: 0.75rem;
    font-weight: 600;
    color: var(--tone, var(--quiet));
    background: color-mix(in srgb, currentColor 11%, transparent);
  }
  .method {
    min-width: 3.25rem;
    font-family: var(--mono);
    text-align: center;
  }
  .count {
    border-radius: 1rem;
    max-width: 8rem;
  }
  .get,
  [data-class='3'] {
    --tone: var(--accent);
  }
  .post,
  [data-class='2'] {
    --tone: var(--green);
  }
  .put {
    --tone: var(--amber);
  }
  .patch {
    --tone: var(--violet);
  }
  .delete,
  [data-class='4'],
  [data-class='5'] {
    --tone: var(--red);
  }
  summary {
    display: flex;
    align-items: center;
    gap: 0.5rem;
    padding: 0.625rem 1rem;
    cursor: pointer;
    list-style: none;
    border-radius: 0.75rem;
    font-size: 0.8125rem;
    font-weight: 600;
  }
  summary:focus-visible {
    outline-offset: -2px;
  }
  summary::-webkit-details-marker {
    display: none;
  }
  summary::after {
    content: '';
    flex: none;
    width: 0.45rem;
    height: 0.45rem;
    margin: 0 0.25rem 0 auto;
    border: solid var(--quiet);
    border-width: 0 1.5px 1.5px 0;
    rotate: -45deg;
  }
  [open] > summary::after {
    rotate: 45deg;
  }
`;

const PHONES = css`
  @media (max-width: 40rem) {
    h1 {
      font-size: 1.375rem;
    }
    /* Wrapped at this width, JSON would lose the shape of its indentation. */
    pre {
      white-space: pre;
    }
    .request {
      flex-wrap: wrap;
      row-gap: 0.25rem;
    }
    .exchange {
      align-items: baseline;
    }
    pre code {
      font-size: 0.75rem;
    }
    .user .quiet {
      position: absolute;
      clip-path: inset(50%);
    }
    button,
    .button,
    .field :where(input:not([type='checkbox']), select) {
      min-height: 2.75rem;
    }
    .pager .button {
      min-height: 2.5rem;
    }
    /* A phone zooms in on any control with smaller text. */
    input,
    select,
    textarea,
    .code {
      font-size: 1rem;
    }
  }
`;

export const STYLE = BASE + LAYOUT + RESPONSE + FORMS + PHONES;
