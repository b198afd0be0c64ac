// Gives each browser spec a tab of its own, and fails it at anything that a page must never do.

import { expect } from 'chai';
import { listen } from '../support/app.js';
import { launchBrowser } from '../support/browser.js';

/** Call it in a `describe`. It gives a function that serves an app, and opens a tab on it. */
export function useTabs() {
  let browser, cleanUps, misdeeds;
  before(async function () {
    this.timeout(60_000);
    browser = await launchBrowser();
  });
  after(() => browser?.close());
  beforeEach(() => ([cleanUps, misdeeds] = [[], []]));
  afterEach(async () => {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
    expect(misdeeds).to.eql([]);
  });

  return async (app, options = {}) => {
    const server = await listen(app);
    cleanUps.push(server.close);
    const context = await browser.newContext({ baseURL: server.url, ...options });
    cleanUps.push(() => context.close());

    await context.route(
      (url) => url.origin !== server.url,
      (route) => (misdeeds.push(`requested ${route.request().url()}`), route.abort()),
    );
    await context.exposeFunction('reportViolation', (what) => misdeeds.push(`violated ${what}`));
    await context.addInitScript(
      "addEventListener('securitypolicyviolation', (event) => reportViolation(event.violatedDirective))",
    );
    const page = await context.newPage();
    page.on('pageerror', (error) => misdeeds.push(`threw ${error.message}`));
    page.on('dialog', (dialog) => (misdeeds.push(`ran ${dialog.type()}()`), dialog.dismiss()));
    return page;
  };
}

export const button = (scope, name) => scope.getByRole('button', { name, exact: true });
export const formOf = (page, method) => page.locator(`details[data-method=${method}]`);
export const shownData = async (page) =>
  JSON.parse(await page.locator('#response pre').textContent());

/** Does something that sends a request, and waits until the page shows the answer. Gives its status. */
export async function answered(page, act) {
  const earlier = await page.locator('#response').elementHandle();
  await act();
  await earlier.waitForElementState('hidden');
  return page.locator('#status').textContent();
}

export const send = (page, method) => answered(page, () => button(page, `Send ${method}`).click());

/** Does something that loads another page, and waits until that page's script has run. */
export async function navigated(page, act) {
  await Promise.all([page.waitForEvent('load'), act()]);
}

/** The text that a screen reader reads after a control's label. */
export const descriptionOf = (control) =>
  control.evaluate((element) =>
    element.ariaDescribedByElements.map((each) => each.textContent).join(''),
  );

export const hasFocus = (locator) =>
  locator.evaluate((element) => element === element.ownerDocument.activeElement);
