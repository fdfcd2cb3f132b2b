// Headless Chromium for the tests. A console error or a request fails the test that caused it.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export const texts = (page, selector) => page.locator(selector).allTextContents();
export const shown = (page, selector, hasText) =>
  page.locator(selector, { hasText }).first().waitFor();
export const background = (locator) =>
  locator.evaluate((it) => getComputedStyle(it).backgroundColor);

/** Waits until the browser has laid out and painted what has happened so far. */
export const painted = (page) =>
  page.evaluate(
    () => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))),
  );

export async function withBrowser(work) {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
    ],
  });
  try {
    return await work(browser);
  } finally {
    await browser.close();
  }
}

export async function withPage(browser, file, { hash = "", ...options }, work) {
  const address = pathToFileURL(file).href;
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, ...options });
  const trouble = [];
  page.on("console", (message) => trouble.push(`console: ${message.text()}`));
  page.on("pageerror", (error) => trouble.push(`error: ${error.stack}`));
  page.on("dialog", (dialog) => trouble.push(`dialog: ${dialog.message()}`));
  page.on("request", (request) => {
    if (request.url().split("#")[0] !== address) trouble.push(`request: ${request.url()}`);
  });
  try {
    await page.goto(address + hash);
    await work(page);
  } finally {
    assert.deepEqual(trouble, []);
    await page.close();
  }
}

/** Runs the check that the command line names: `node SCRIPT CHECK FILE [ARGUMENT]`. */
export async function runCheck(checks) {
  const [check, file, argument] = process.argv.slice(2);
  await withBrowser((browser) =>
    checks[check]((options, work) => withPage(browser, file, options, work), argument),
  );
  console.log("passed");
}
