import { css } from './css.js';

export const LAYOUT = css`
  .top {
    display: flex;
    align-items: center;
    gap: 0.625rem;
    min-height: 3.5rem;
    padding: 0.5rem var(--gutter);
    background: var(--card);
    border-bottom: 1px solid var(--line);
  }
  .skip {
    position: absolute;
  }
  .brand,
  .account {
    display: flex;
    align-items: center;
    gap: 0.625rem;
  }
  .brand {
    font-weight: 650;
  }
  .account {
    margin-left: auto;
    font-size: 0.875rem;
  }
  .sign-out .alert {
    position: absolute;
    top: 3.75rem;
    right: var(--gutter);
  }
  main {
    padding: 1.5rem var(--gutter) 4rem;
  }
  .breadcrumbs ol {
    display: flex;
    flex-wrap: wrap;
    padding: 0;
    list-style: none;
    font-size: 0.8125rem;
    color: var(--quiet);
  }
  .breadcrumbs li:not(:last-child)::after {
    content: '/' / '';
    margin: 0 0.5rem;
    color: var(--edge);
  }
  .breadcrumbs a:not(:hover),
  .format:not(:hover) {
    text-decoration: none;
  }
  .heading {
    display: flex;
    align-items: center;
    justify-content: space-between;
    gap: 1rem;
    margin-top: 0.375rem;
  }
  h1 {
    font-size: 1.75rem;
    line-height: 1.25;
    letter-spacing: -0.02em;
  }
  .description {
    max-width: 48rem;
    margin-top: 0.25rem;
    color: var(--quiet);
    white-space: pre-line;
  }
  .columns,
  .reading {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    align-items: start;
    gap: 1rem;
  }
  .columns {
    margin-top: 1.25rem;
  }
  @media (min-width: 60rem) {
    .columns:has(#forms) {
      grid-template-columns: minmax(0, 1fr) 24rem;
      gap: 1.25rem;
    }
    .heading .to-forms:not(:focus) {
      opacity: 0;
      pointer-events: none;
    }
  }
`;

export const RESPONSE = css`
  #response {
    overflow: hidden;
  }
  #response > * + * {
    border-top: 1px solid var(--line);
  }
  .exchange,
  .pager {
    display: flex;
    align-items: center;
    gap: 0.75rem;
    padding: 0.75rem 1rem;
  }
  .request {
    display: flex;
    flex: 1 1 auto;
    align-items: baseline;
    gap: 0.625rem;
  }
  .format {
    flex: none;
    font-size: 0.8125rem;
    font-weight: 600;
  }
  .headers dl {
    display: grid;
    grid-template-columns: fit-content(45%) 1fr;
    gap: 0 1.25rem;
    padding: 0 1rem 0.75rem;
    font-size: 0.75rem;
  }
  dt {
    color: var(--quiet);
  }
  .pager {
    gap: 0.5rem;
    padding-block: 0.5rem;
    font-size: 0.8125rem;
  }
  .pager p {
    display: flex;
    flex-wrap: wrap;
    column-gap: 0.75rem;
    margin-right: auto;
  }
  .pager .button {
    min-height: 2rem;
    font-size: inherit;
  }
  pre {
    padding: 1rem;
    background: var(--sunken);
    color: var(--quiet);
    white-space: pre-wrap;
    overflow-x: auto;
  }
  pre:focus-visible {
    outline-offset: -2px;
    border-radius: 0 0 0.75rem 0.75rem;
  }
  pre span {
    unicode-bidi: isolate;
  }
  .key {
    color: var(--text);
  }
  .string {
    color: var(--green);
  }
  .number {
    color: var(--amber);
  }
  .word {
    color: var(--violet);
  }
  .outcome {
    padding: 2.5rem 1rem;
    text-align: center;
  }
  .note {
    padding: 0.625rem 1rem;
    font-size: 0.8125rem;
    color: var(--amber);
    background: color-mix(in srgb, currentColor 8%, transparent);
  }
`;
