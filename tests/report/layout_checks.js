// Measures where things are on a report that test_page_layout.py made.
//   node layout_checks.js CHECK FILE
import assert from "node:assert/strict";
import { painted, runCheck, shown } from "./browser.js";

const PHONE = { width: 390, height: 844 };
const TABLET = { width: 820, height: 1180 };
const LAPTOP = { width: 1366, height: 768 };

/** Runs in the page. Describes whatever is off the screen, cut off, or too small to read. */
function findClipped(selector) {
  const screen = { left: 0, right: document.documentElement.clientWidth };
  const beside = (a, b) => a.left < b.left - 1 || a.right > b.right + 1;
  const beyond = (a, b) => a.top < b.top - 1 || a.bottom > b.bottom + 1;
  const faults = [];
  const walker = document.createTreeWalker(document.querySelector(selector), NodeFilter.SHOW_TEXT);
  const range = document.createRange();
  while (walker.nextNode()) {
    const { data, parentElement } = walker.currentNode;
    if (!data.trim() || !parentElement.checkVisibility()) continue;
    const report = (fault) => faults.push(`${fault}: ${data.slice(0, 60)}`);
    range.selectNodeContents(walker.currentNode);
    const area = range.getBoundingClientRect();
    if (area.width === 0) continue;
    if (beside(area, screen)) report("off the screen");
    for (let outer = parentElement; outer !== document.body; outer = outer.parentElement) {
      const { overflowX, overflowY } = getComputedStyle(outer);
      if (overflowX === "visible" && !outer.matches("td, th, .panel")) continue;
      const frame = outer.getBoundingClientRect();
      if (beside(area, frame) || (overflowY === "hidden" && beyond(area, frame))) report("cut off");
    }
    if (parentElement.getScreenCTM?.().a < 0.8) report("too small");
    if (parentElement.matches(".bar") && /[\d,]…$/.test(data)) report("part of a figure");
    if (parentElement.matches("td:not(:first-child)") && range.getClientRects().length > 1)
      report("a figure on two lines");
  }
  if (document.documentElement.scrollWidth > screen.right) faults.push("the page scrolls sideways");
  return faults;
}

async function assertWhole(page, selector = "#page") {
  const { width } = page.viewportSize();
  assert.deepEqual(
    { width, faults: await page.evaluate(findClipped, selector) },
    { width, faults: [] },
  );
}

// The page's own `click` saves the time that a mouse takes to get to each of many elements.
function clickAll(page, selector, most = Infinity) {
  return page.evaluate(
    ([selector, most]) => {
      for (let left = most; left > 0 && document.querySelector(selector); left--) {
        document.querySelector(selector).click();
      }
    },
    [selector, most],
  );
}

async function assertAllWhole(page) {
  for (const link of await page.locator("#finding-list a").all()) {
    await link.dispatchEvent("click");
    await clickAll(page, "#finding details:not([open]) > summary");
    await assertWhole(page, "#finding");
  }
  await clickAll(page, "details:not([open]) > summary");
  await assertWhole(page);
  const longest = await page.locator(".bar").evaluateAll((bars) => {
    const lengths = bars.map((bar) => bar.ariaLabel.length);
    return lengths.indexOf(Math.max(...lengths));
  });
  await page.locator(".bar").nth(longest).dispatchEvent("click");
  await assertWhole(page, "#memory");
}

async function assertTabsWork(page) {
  for (const tab of await page.locator("nav a:visible").all()) {
    await tab.click();
    const header = await page.locator("header").boundingBox();
    const section = page.locator(await tab.getAttribute("href"));
    const { y } = await section.locator("h1, h2").first().boundingBox();
    assert.ok(y >= header.height && y < PHONE.height, await tab.textContent());
  }
}

async function resize(page, size) {
  await page.setViewportSize(size);
  await page.waitForFunction((width) => innerWidth === width, size.width);
  await painted(page);
}

/** Runs in the page. The share of the pixels in which two pictures differ plainly. */
async function shareThatDiffers(pictures) {
  const [first, second] = await Promise.all(
    pictures.map(async (bytes) => {
      const image = await createImageBitmap(new Blob([new Uint8Array(bytes)]));
      const canvas = new OffscreenCanvas(image.width, image.height).getContext("2d");
      canvas.drawImage(image, 0, 0);
      return canvas.getImageData(0, 0, image.width, image.height).data;
    }),
  );
  let count = 0;
  for (let at = 0; at < first.length; at += 4) {
    if ([0, 1, 2].some((part) => Math.abs(first[at + part] - second[at + part]) > 40)) count++;
  }
  return count / (first.length / 4);
}

const CHECKS = {
  async fits(open) {
    await open({ viewport: PHONE }, async (page) => {
      await clickAll(page, "#type-rows [aria-expanded=false]", 4);
      await assertAllWhole(page);
      await assertTabsWork(page);
      for (const size of [LAPTOP, TABLET, PHONE]) {
        await resize(page, size);
        await assertWhole(page);
      }
    });
  },

  async fold(open) {
    await open({ viewport: LAPTOP }, async (page) => {
      const line = page.locator("#finding .site").first().locator("strong, pre");
      await line.first().waitFor();
      // The place and the text of its first line. The browser's own bars take some of the screen.
      for (const part of (await line.all()).slice(0, 2)) {
        const { y, height } = await part.boundingBox();
        assert.ok(y + height <= LAPTOP.height - 120, `it ends at ${y + height}`);
      }
    });
  },

  async shading(open) {
    for (const colorScheme of ["light", "dark"]) {
      await open({ colorScheme, hash: "#time" }, async (page) => {
        const bands = await page.locator("#charts figure").first().locator(".band").all();
        assert.equal(bands.length, 2);
        for (const band of bands) {
          await band.scrollIntoViewIfNeeded();
          // The foot of the chart, where the colours of the memory's parts are.
          const area = await band.boundingBox();
          const clip = { ...area, y: area.y + area.height - 40, height: 40 };
          const shaded = await page.screenshot({ clip });
          await band.evaluate((it) => it.style.setProperty("visibility", "hidden"));
          const pictures = [[...shaded], [...(await page.screenshot({ clip }))]];
          assert.ok((await page.evaluate(shareThatDiffers, pictures)) > 0.1);
        }
        for (const name of ["start-up", "idle"]) await shown(page, "#charts .legend li", name);
      });
    }
  },
};

await runCheck(CHECKS);
