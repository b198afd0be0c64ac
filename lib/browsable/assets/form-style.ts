import { css } from './css.js';

export const FORMS = css`
  button,
  .button {
    display: inline-flex;
    flex: none;
    align-items: center;
    justify-content: center;
    min-height: 2.25rem;
    padding: 0 0.875rem;
    border: 1px solid color-mix(in srgb, var(--edge) 55%, transparent);
    border-radius: 0.5rem;
    background: var(--card);
    color: var(--text);
    font: inherit;
    font-size: 0.875rem;
    font-weight: 600;
    text-decoration: none;
    white-space: nowrap;
    cursor: pointer;
  }
  button:hover,
  .button[href]:hover {
    background: var(--page);
  }
  .button[aria-disabled],
  .busy button {
    opacity: 0.45;
    cursor: default;
  }
  .danger {
    color: var(--red);
    --fill: var(--red);
  }
  button.primary {
    border-color: transparent;
    background: var(--fill, var(--accent));
    color: var(--card);
  }
  button.primary:hover {
    background: color-mix(in srgb, var(--fill, var(--accent)) 85%, var(--text));
  }
  .buttons {
    display: flex;
    justify-content: flex-end;
    gap: 0.5rem;
  }
  .field {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    align-content: start;
    gap: 0.25rem;
  }
  .field label {
    font-size: 0.8125rem;
    font-weight: 600;
  }
  .required {
    margin-left: 0.25rem;
    font-size: 0.75rem;
    font-weight: 400;
    color: var(--quiet);
  }
  .field :where(input:not([type='checkbox']), select, textarea) {
    width: 100%;
    min-height: 2.25rem;
    padding: 0.375rem 0.625rem;
    border: 1px solid var(--edge);
    border-radius: 0.5rem;
    background: var(--sunken);
    color: inherit;
    outline-offset: -1px;
    text-overflow: ellipsis;
  }
  input,
  select,
  textarea {
    font: inherit;
    font-size: 0.875rem;
  }
  .field select {
    appearance: none;
    padding-right: 2rem;
    background:
      linear-gradient(45deg, transparent 50%, var(--quiet) 50%) right 1rem center / 5px 5px
        no-repeat,
      linear-gradient(-45deg, transparent 50%, var(--quiet) 50%) right calc(1rem - 5px) center / 5px
        5px no-repeat,
      var(--sunken);
  }
  @media (forced-colors: active) {
    .field select {
      appearance: auto;
    }
  }
  textarea {
    resize: vertical;
  }
  ::placeholder {
    color: var(--quiet);
  }
  .field:has([type='checkbox']) {
    grid-template-columns: auto minmax(0, 1fr);
    align-items: center;
    column-gap: 0.5rem;
  }
  .field [type='checkbox'] {
    order: -1;
    width: 1.125rem;
    height: 1.125rem;
    margin: 0;
  }
  .field p {
    grid-column: 1 / -1;
    font-size: 0.75rem;
  }
  .field [aria-invalid] {
    border-color: var(--red);
    outline-color: var(--red);
  }
  .field .error,
  .alert {
    color: var(--red);
    font-size: 0.8125rem;
    white-space: pre-line;
  }
  .error:empty {
    display: none;
  }
  .alert {
    padding: 0.5rem 0.75rem;
    border-radius: 0.5rem;
    background: color-mix(in srgb, var(--red) 10%, var(--card));
  }
  .alert::first-line {
    font-weight: 600;
  }
  /* Out of the flow rather than hidden, so that a screen reader is already listening to it. */
  .alert:empty {
    position: absolute;
    padding: 0;
  }
  .panel,
  .panel form,
  .fields,
  dialog form {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: 0.875rem;
  }
  .panel {
    padding: 0 1rem 1rem;
  }
  #forms > details + * {
    border-top: 1px solid var(--line);
  }
  #forms summary {
    gap: 0.625rem;
    padding-block: 0.875rem;
    font-size: 0.875rem;
  }
  .deletion {
    display: flex;
    align-items: center;
    justify-content: space-between;
    padding: 0.625rem 1rem;
  }
  .switch {
    display: flex;
    padding: 0.1875rem;
    border-radius: 0.5rem;
    background: color-mix(in srgb, var(--quiet) 12%, transparent);
  }
  .switch label {
    position: relative;
    flex: 1;
    padding: 0.25rem;
    border-radius: 0.375rem;
    font-size: 0.8125rem;
    font-weight: 600;
    text-align: center;
    color: var(--quiet);
  }
  .switch input {
    position: absolute;
    inset: 0;
    width: 100%;
    height: 100%;
    margin: 0;
    appearance: none;
    border-radius: inherit;
    cursor: pointer;
  }
  .switch label:has(:checked) {
    background: light-dark(#fff, #343a4a);
    color: var(--text);
    box-shadow: 0 1px 2px #0003;
    outline: 1px solid transparent;
  }
  .query-bar {
    display: flex;
    flex-wrap: wrap;
    align-items: end;
    gap: 0.75rem;
    padding: 0.75rem 1rem 1rem;
  }
  .query-bar .field {
    flex: 1 1 9rem;
  }
  .query-bar .field:has([type='search']) {
    flex: 4 1 16rem;
  }
  .query-bar + details {
    border-top: 1px solid var(--line);
  }
  .filters {
    display: grid;
    grid-template-columns: repeat(auto-fill, minmax(13rem, 1fr));
    gap: 0.875rem;
    padding: 0.25rem 1rem 0;
  }
  .query .buttons {
    padding: 0.75rem 1rem 1rem;
  }
  dialog {
    width: min(24rem, 100vw - 2rem);
    padding: 1.5rem;
    border: 1px solid var(--line);
    border-radius: 1rem;
    background: var(--card);
    color: inherit;
    box-shadow: 0 1.5rem 4rem #0005;
  }
  dialog::backdrop {
    background: #0b0d1299;
    backdrop-filter: blur(2px);
  }
  dialog h2 {
    font-size: 1.125rem;
  }
  dialog .buttons {
    margin-top: 0.375rem;
  }
`;
