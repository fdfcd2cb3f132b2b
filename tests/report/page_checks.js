// Clicks through a report that test_page.py made.
//   node page_checks.js CHECK FILE [ARGUMENT]
import assert from "node:assert/strict";
import { background, runCheck, shown, texts } from "./browser.js";

const bar = (page, name) => page.locator("#flame").getByRole("button", { name }).first();
const focused = (page) => page.evaluate(() => document.activeElement.ariaLabel);

async function press(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key);
}

/** Gives the hash of a link to the finding with a finalizer. */
async function browseFindings(page) {
  assert.match(await page.textContent("h1"), /findings: .* MiB is waiting/);
  assert.deepEqual(await texts(page, "#finding .cut text"), ["local last_error", "cut here"]);
  assert.match(await page.textContent("#finding .held"), /40 × __main__.Invoice/);

  await page.selectOption("#finding-order", "kind");
  const kinds = await texts(page, "#finding-list .tag:first-child");
  assert.deepEqual(kinds, kinds.toSorted());
  assert.equal(kinds.at(-1), "resurrection");
  await page.locator("#finding-list a").last().click();
  assert.deepEqual(await texts(page, "#finding .badge text"), ["finalizer"]);
  await page.getByText("Link to this finding").click();
  const { hash } = new URL(page.url());

  await page.fill("#finding-search", "ORDER item");
  assert.equal(await page.locator("#finding-list a").count(), 1);
  await shown(page, "#finding h3", "__main__.Item");
  await page.fill("#finding-search", "no such thing");
  await shown(page, "#no-findings", "No finding matches");
  await page.fill("#finding-search", "");
  return hash;
}

async function browseMemory(page) {
  await bar(page, /^Modules/).click();
  await bar(page, /^module __main__/).click();
  await bar(page, /^40 × __main__.Session/).hover();
  await shown(page, "#flame-info", "__main__.SESSIONS[*]");
  assert.ok((await bar(page, /^40 × __main__.Session/).boundingBox()).width > 900);
  await bar(page, /^40 × __main__.Session/).click();
  await page.locator("#flame-info a").click();
  await shown(page, ".holdings .arrow", ".SESSIONS");
  await page.getByText("Reset zoom").click();
  await bar(page, /^Garbage/).waitFor();

  await page.fill("#type-search", "invoice");
  await page.locator("#type-rows button").click();
  await page.locator(".holdings a").click();
  await shown(page, "#finding h3", "send_with_retry");
  await page.fill("#type-search", "");
  await page.getByRole("button", { name: /more types/ }).click();
  await page.getByRole("button", { name: "Objects" }).click();
  const cells = await texts(page, "#type-rows td:nth-child(2)");
  const counts = cells.map((text) => Number(text.replaceAll(",", "")));
  assert.ok(counts.length > 20);
  assert.deepEqual(
    counts,
    counts.toSorted((a, b) => b - a),
  );
}

async function useKeyboard(page) {
  const tabTo = async (selector) => {
    for (let stop = 0; (await page.locator(`${selector}:focus`).count()) === 0; stop++) {
      assert.ok(stop < 15, `Tab does not lead to ${selector}`);
      await press(page, "Tab");
    }
  };
  await tabTo("#finding-list a");
  await press(page, "ArrowDown");
  await shown(page, "#finding h3", "__main__.Connection");
  await tabTo(".bar");
  await press(page, "ArrowDown", "ArrowRight", "ArrowLeft");
  assert.match(await focused(page), /^Garbage/);
  await press(page, "Enter");
  assert.equal(await bar(page, /^Modules/).count(), 0);
  await press(page, "Escape");
  assert.match(await focused(page), /^The whole heap/);
  await tabTo("#type-rows button");
  await press(page, "Enter");
  await shown(page, ".holdings svg");
}

function findOverlaps(picture) {
  const frame = picture.getBoundingClientRect();
  const plates = [...picture.querySelectorAll(".box > rect, .arrow > rect")];
  const areas = plates.map((plate) => plate.getBoundingClientRect());
  const meets = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const within = (a, b) =>
    a.left >= b.left && a.right <= b.right && a.top >= b.top && a.bottom <= b.bottom;
  const fits = (text) => {
    const own = text.parentNode.querySelector("rect").getBoundingClientRect();
    return within(text.getBoundingClientRect(), own) && within(own, frame);
  };
  return [
    ...plates.filter((_, at) => areas.slice(0, at).some((other) => meets(areas[at], other))),
    ...[...picture.querySelectorAll("text")].filter((text) => !fits(text)),
  ].map((element) => element.parentNode.textContent);
}

const CHECKS = {
  async leak(open) {
    let hash;
    await open({}, async (page) => {
      hash = await browseFindings(page);
      await browseMemory(page);
    });
    await open({}, useKeyboard);
    await open({ hash, viewport: { width: 400, height: 800 } }, async (page) => {
      await shown(page, "#finding h3", "__main__.Connection");
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 400);
    });
  },

  async diff(open) {
    await open({ colorScheme: "dark" }, async (page) => {
      assert.match(await page.textContent("h1"), /^The process grew by/);
      assert.equal(await page.locator(".ledger-bar").count(), 2);
      await shown(page, "#ledger-parts div:first-child", /Python objects\+/);
      assert.ok(await page.locator("#time").isHidden());
      await page.locator("#finding-list a", { hasText: "SESSIONS" }).click();
      await shown(page, "#finding .box", "__main__.Session");
      await page.selectOption("#flame-width", "grown");
      await bar(page, /^Modules/).click();
      assert.match(await bar(page, /^40 × __main__.Session/).getAttribute("class"), /grew/);
      await page.getByRole("button", { name: "__main__.Session", exact: true }).click();
      await shown(page, ".holdings", "40 objects (+40)");

      assert.equal(await background(page.locator("body")), "rgb(17, 20, 25)");
      await page.getByText("Light theme").click();
      assert.equal(await background(page.locator("body")), "rgb(245, 246, 248)");
    });
  },

  async service(open) {
    await open({ viewport: { width: 400, height: 800 } }, async (page) => {
      assert.match(await page.textContent("h1"), /^Workers have copied .* MiB of/);
      assert.equal(await page.locator("#service tbody tr").count(), 4);
      await shown(page, "#service td", "master: ");
      await shown(page, "#service td", "<b>x</b>");
      assert.doesNotMatch(await page.locator("#figures").innerText(), /Heap/);
      await shown(page, "#finding .notice", "gc.freeze()");
      // The sum of the processes' RSS would count a shared page once for each.
      await shown(page, "#ledger-title", /of the largest process, \d+/);
      const rss = Number.parseFloat(await page.textContent("#ledger-bars strong"));
      const [, sum] = (await page.innerText("#service-summary")).match(/adds up to ([\d.]+) MiB/);
      assert.ok(rss < sum / 2);
      const [master] = (await page.innerText("#service tbody td")).split(" ");
      for (const section of ["#memory", "#types", "#savings", "#packages", "#collection"]) {
        await shown(page, section, `This covers only process ${master}, which is one of 4.`);
      }
      await shown(page, "#finding .notes li", /gc.freeze\(\) would save.* guessed$/);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 400);
    });
  },

  async recording(open) {
    await open({}, async (page) => {
      await shown(page, "#recording .bad", "probably killed for lack of memory");
      await shown(page, "#recording", "it was in log_in");
      await shown(page, "#service .notice", "of its limit of 200.0 MiB");
      await shown(page, "#ledger-parts", "shared memory");
    });
  },

  async size(open) {
    await open({ viewport: { width: 400, height: 800 } }, async (page) => {
      await shown(page, "#finding .notice", "If this data is wanted");
      await page.getByRole("link", { name: "Savings", exact: true }).click();
      assert.deepEqual(await texts(page, ".saving .tag"), ["empty-containers", "rows"]);
      await shown(page, ".saving h3", "__main__.ROWS[*]['</p><b>'] are empty");
      await shown(page, "#packages td", "__main__ · your code");
      await shown(page, "#collection td", "__main__.ROWS");
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 400);
    });
  },

  async holder(open) {
    await open({ viewport: { width: 400, height: 800 } }, async (page) => {
      assert.match(await page.textContent("h1"), /^__main__.STREAMS keeps .* MiB of/);
      await shown(page, "#ledger-parts", "native memory that objects own (inferred)");
      const widths = await page
        .locator(".ledger-bar, .ledger-bar i")
        .evaluateAll((all) => all.map((it) => it.getBoundingClientRect().width));
      assert.ok(Math.abs(widths.reduce((left, width) => left - width)) < 1);
      await shown(page, "#finding-list", /· \d+%/);
      await shown(page, "#finding .split", "MiB of native memory that they appear to own");
      await shown(page, "#finding .site.own", "app.py:5");
      await shown(page, "#finding .site pre", 'zlib.compressobj() or "</pre><b>`x`")');
      await shown(page, "#finding .target", "zlib.Compress");
      await shown(page, "#finding .site.guessed .basis", "guessed");
      await shown(page, "#finding .notes li", /belong to 200 zlib.Compress objects. guessed$/);

      const heap = await page.locator("#figures div", { hasText: /^Heap/ }).locator(".figure");
      await shown(page, "#flame-info", `The whole heap · ${await heap.textContent()} ·`);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 400);
    });
  },

  async hidden(open) {
    await open({}, async (page) => {
      assert.match(await page.textContent("h1"), /never freed/);
      await shown(page, "#notices", "Ended by SIGSEGV");
      await shown(page, "#figures", "Hidden from the collector");
      assert.doesNotMatch(await page.innerText("#summary"), /No |0 unreachable/);
    });
  },

  async series(open, name) {
    await open({ viewport: { width: 400, height: 800 } }, async (page) => {
      assert.match(await page.textContent("h1"), /in 30 s, over 4 dumps; 1 cause grows steadily/);
      await shown(page, "#notices", "run out in about");
      const heights = (line) =>
        page.locator(line).evaluate(({ points }) => [...points].map(({ y }) => 1000 - y));
      const leak = await heights("polyline.line-0");
      const cache = await heights("polyline.line-passing");
      assert.deepEqual(
        [...leak, ...cache].map((height) => Math.round(height / leak[1])),
        [0, 1, 2, 3, 0, 5, 5, 5],
      );
      await page.locator("#charts a", { hasText: name }).click();
      await shown(page, "#finding h3", "5.7 MiB a minute");
      await page.getByText("Figures for each dump").click();
      await shown(page, "#dumps tbody tr:last-child", "+2.9 MiB");
      const headings = await texts(page, "#dumps th");
      assert.ok(headings[4].includes(name) && headings[5].includes("local cache"), `${headings}`);
      const heap = await page.textContent("#dumps tbody tr:last-child td:nth-child(4)");
      await shown(page, "#figures div", new RegExp(`^Heap.* to ${heap}`));
      await shown(page, "#flame-info", `The whole heap · ${heap} `);
      assert.equal(await page.locator("b").count(), 0);
      assert.doesNotMatch(await page.innerText("body"), /NaN|undefined/);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 400);
    });
  },

  // `argument` has pieces of the text report, each of which the page must show too.
  async says(open, argument) {
    await open({}, async (page) => {
      const plain = (text) => text.replaceAll("`", "").replace(/\s+/g, " ");
      let text = "";
      for (const link of await page.locator("#finding-list a").all()) {
        await link.click();
        text += plain(await page.innerText("body"));
      }
      const missing = JSON.parse(argument).filter((piece) => !text.includes(plain(piece)));
      assert.deepEqual(missing, []);
    });
  },

  async stacks(open) {
    await open({}, async (page) => {
      await shown(page, ".stack.observed .basis", "observed");
      assert.equal(await page.locator("#finding .guessed").count(), 0);
      assert.deepEqual(await texts(page, ".stack:visible li"), [
        "/srv/app/app.py:5 in put",
        "called from /srv/app/app.py:10 in step",
        "called from /srv/app/app.py:12",
      ]);
      await page.getByText("1 other stack").click();
      await shown(page, ".other-stacks li", "rare.py:5 in <b>seldom");
    });
  },

  async unexplained(open) {
    await open({}, async (page) => {
      assert.match(await page.textContent("h1"), /^The process grew.*no cause was found$/);
      await shown(page, "#notices li", /local first.*rose in 2 of 4 steps/);
      await shown(page, "#finding .tag", "not steady");
      await shown(page, "#finding .arrow", "local first");
    });
  },

  async empty(open) {
    await open({ hash: "#finding-unknown" }, async (page) => {
      assert.equal(await page.textContent("h1"), "No leaking cycles found");
      await shown(page, "#no-findings", "gcdump diff");
      assert.doesNotMatch(await page.innerText("body"), /NaN|undefined/);
    });
  },

  async awkward(open, argument) {
    const names = JSON.parse(argument);
    await open({}, async (page) => {
      await shown(page, "#notices", names[0]);
      for (const name of names) {
        await page.locator("#finding-list a", { hasText: name }).click();
        assert.ok(
          (await texts(page, "#finding .box title")).includes(`${name} ${name}\n${name}:1`),
        );
        await page.locator("#finding summary").click();
        await page.locator("#finding table a").click();
        await shown(page, ".holdings .target", name);
      }
      assert.equal(await page.locator("b").count(), 0);
      assert.doesNotMatch(await page.innerText("body"), /\u202e/);
    });
    await open({ javaScriptEnabled: false }, async (page) => {
      const text = await page.innerText("pre");
      for (const name of names) assert.ok(text.includes(name), name);
    });
  },

  async rings(open) {
    await open({}, async (page) => {
      const links = await page.locator("#finding-list a").all();
      assert.equal(links.length, 7);
      for (const link of links) {
        await link.click();
        assert.deepEqual(await page.locator("#finding svg").evaluate(findOverlaps), []);
      }
    });
  },

  async wide(open) {
    await open({}, async (page) => {
      for (let zooms = 0; (await bar(page, /^local v449 /).count()) === 0; zooms++) {
        assert.ok(zooms < 6);
        await page
          .getByRole("button", { name: /smaller/ })
          .last()
          .click();
      }
    });
  },
};

await runCheck(CHECKS);
