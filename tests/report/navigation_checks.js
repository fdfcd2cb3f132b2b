// Links, searches, history and the theme, on a report that test_page_navigation.py made.
//   node navigation_checks.js CHECK FILE
import assert from "node:assert/strict";
import { background, painted, runCheck, shown, texts } from "./browser.js";

const DARK = "rgb(17, 20, 25)";

const hashOf = (page) => page.evaluate(() => location.hash);
const scrollOf = (page) => page.evaluate(() => scrollY);
const listed = (page, count) =>
  page.waitForFunction((n) => document.querySelectorAll("#finding-list a").length === n, count);
const isOnScreen = (page, selector) =>
  page.locator(selector).evaluate((it) => {
    const { top, bottom } = it.getBoundingClientRect();
    return top >= document.querySelector("header").offsetHeight && bottom <= innerHeight;
  });

const CHECKS = {
  async missing(open) {
    await open({ hash: "#finding-0123456789abcdef" }, async (page) => {
      await shown(
        page,
        "#findings [role=alert]",
        "no finding with the fingerprint 0123456789abcdef",
      );
      assert.ok(await isOnScreen(page, "[role=alert]"));
      assert.deepEqual(await texts(page, "#finding h3, [aria-current=true]"), []);
      await page.locator("#finding-list a").first().click();
      await shown(page, "#finding h3", "send_with_retry");
      assert.equal(await page.locator("[role=alert]").count(), 0);
      await page.goBack();
      await shown(page, "[role=alert]", "0123456789abcdef");
      assert.deepEqual(await texts(page, "#finding h3"), []);

      const messages = {
        "#type-%3Cb%3EGone": "does not list the type <b>Gone",
        "#type-100%": "does not list the type 100%",
        "#time": "has no section time",
      };
      for (const [hash, message] of Object.entries(messages)) {
        await page.evaluate((to) => location.assign(to), hash);
        await shown(page, "[role=alert]", message);
        assert.ok(await isOnScreen(page, "[role=alert]"));
      }
    });
  },

  async history(open) {
    await open({}, async (page) => {
      const all = await page.locator("#finding-list a").count();
      await page.locator("#finding-search").pressSequentially("order item");
      await listed(page, 1);
      assert.equal(await hashOf(page), "#findings?search=order+item");
      await page.goBack();
      await listed(page, all);
      assert.equal(await page.inputValue("#finding-search"), "");
      await shown(page, "#finding h3", "send_with_retry");
      await page.goForward();
      await listed(page, 1);

      await page.locator("#finding-list a").click();
      await page.locator("#type-search").pressSequentially("invoice");
      assert.equal(await hashOf(page), "#types?search=order+item&types=invoice");
      await page.reload();
      await shown(page, "#finding h3", "__main__.Item");
      assert.deepEqual(await texts(page, "#type-rows .type-name"), ["__main__.Invoice"]);
      await page.goBack();
      await shown(page, "#type-rows", "bytearray");
      assert.match(await hashOf(page), /^#finding-\w+\?search=order\+item$/);

      await page.evaluate(() => scrollTo(0, 100));
      await page.getByRole("link", { name: "Packages" }).dispatchEvent("click");
      assert.ok(await isOnScreen(page, "#packages h2"));
      await page.goBack();
      await page.waitForFunction(() => scrollY === 100);
    });
  },

  async typing(open) {
    // On the tall screen, the page would be too short to stay where it is without its results.
    for (const viewport of [
      { width: 1366, height: 1400 },
      { width: 390, height: 844 },
    ]) {
      await open({ viewport }, async (page) => {
        for (const [id, section] of [
          ["#type-search", "#types"],
          ["#finding-search", "#findings"],
        ]) {
          await page.click(`nav [href="${section}"]`);
          await page.focus(id);
          const places = async () => {
            await painted(page);
            const next = await page.locator(`${section} ~ section:visible`).first().boundingBox();
            const box = await page.locator(id).boundingBox();
            return [await scrollOf(page), box, Math.min(Math.round(next.y), viewport.height)];
          };
          const before = await places();
          for (const key of ["o", "z", "z", "Backspace"]) {
            await page.keyboard.press(key);
            assert.deepEqual(await places(), before);
          }
        }
      });
    }
  },

  async theme(open) {
    await open({ colorScheme: "light" }, async (page) => {
      await page.getByText("Dark theme").click();
      await page.reload();
      await shown(page, "#page #theme", "theme");
      assert.equal(await background(page.locator("body")), DARK);
      assert.equal(await page.textContent("#theme"), "Light theme");
    });
  },

  // The file is a long page that has the report in a sandboxed frame, as a notebook does.
  async frame(open) {
    await open({ colorScheme: "light" }, async (page) => {
      const frame = await (await page.waitForSelector("iframe")).contentFrame();
      await shown(frame, "#finding h3", "send_with_retry");
      const outside = () => page.evaluate(() => [location.href, history.length, scrollY]);
      const before = await outside();
      assert.equal(await frame.evaluate(() => origin), "null");

      for (const tab of await frame.locator("nav a:visible").all()) {
        await tab.click();
        assert.ok(await isOnScreen(frame, `${await tab.getAttribute("href")} :is(h1, h2)`));
      }
      await frame.getByText("Dark theme").click();
      assert.equal(await background(frame.locator("body")), DARK);

      await frame.getByRole("link", { name: "Causes" }).click();
      await frame
        .locator("#finding-list a")
        .first()
        .click({ modifiers: ["Control"] });
      await frame.locator("#finding-list a").first().press("ArrowDown");
      await shown(frame, "#finding h3", "__main__.Connection");
      assert.equal(await frame.getByText("Link to this finding").count(), 0);
      await frame.fill("#finding-search", "order item");
      await shown(frame, "#finding h3", "__main__.Item");

      await frame.getByRole("link", { name: "Types" }).click();
      await frame.fill("#type-search", "invoice");
      await frame.locator("#type-rows button").click();
      await frame.locator(".holdings a").click();
      await shown(frame, "#finding h3", "send_with_retry");
      assert.ok(await isOnScreen(frame, "#finding h3"));

      assert.equal(await frame.evaluate(() => location.href), "about:srcdoc");
      assert.deepEqual(await outside(), before);
    });
  },

  async refused(open) {
    await open({}, async (page) => {
      await page.evaluate(() => {
        history.pushState = history.replaceState = () => {
          throw new DOMException("refused", "SecurityError");
        };
      });
      await page.fill("#finding-search", "order item");
      await shown(page, "#finding h3", "__main__.Item");
      await page.getByRole("link", { name: "Types" }).click();
      assert.ok(await isOnScreen(page, "#types h2"));
    });
  },
};

await runCheck(CHECKS);
