// The table of results: its order, its columns, and the direction of its text.

import assert from "node:assert/strict";

import { addStore, button, cells, editor, many, run, scenario, serve, until } from "./harness.js";

const LABEL = "Abnormality of the musculature of the upper limbs, of late onset";
const url = await serve();
await addStore(
  url,
  "data",
  `PREFIX : <http://e/> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
  ${many(400, (place) => `:n${place} :rank ${place} .`)} :n399 rdfs:label "${LABEL}" .`,
);

const typed = (type, ...values) => values.map((value) => `"${value}"^^xsd:${type}`);

/** Each is in ascending order. */
const ORDERS = {
  decimals: ["-10.5", "-2", "-0.25", "0", "0.1", "0.10000000000000000001", "0.25", "0.5", "1.0e1", "11"],
  "big integers": ["-9007199254740993", "-9007199254740992", "9007199254740992", "9007199254740993", "9".repeat(400)],
  doubles: typed("double", "-INF", "-1e400", "-1e-400", "0", "1e-400", "2.5E-3", "1e400", "INF"),
  "numbers in strings": ['"-3"', '"0.25"', '"0.5"', '"1e1"', '"011"'],
  quantities: ['"0.25 mg"', '"0,5 mg"', '"1.25%"', '"1,5"', '"2A"', '"2B"', '"10A"'],
  names: ['"1.2.9"', '"1.2.10"', '"chr2"', '"chr10"'],
  instants: [
    ...typed("date", "-0044-03-15", "0099-12-31"),
    ...typed("gYear", "1999"),
    ...typed("dateTime", "2024-01-02T01:00:00+14:00", "2024-01-01T12:00:00Z", "2024-01-01T12:00:00.0001Z"),
    ...typed("dateTime", "2024-01-01T12:00:00.25Z", "2024-01-01T12:00:00.5Z", "2024-01-01T08:00:00-05:00"),
    ...typed("date", "2024-01-02", "2024-01-02-05:00", "400000-01-01"),
  ],
  times: typed("time", "12:00:00+05:30", "07:00:00", "03:00:00-05:00"),
  durations: typed("duration", "-P1D", "PT90M", "PT2H", "P1M", "P1Y"),
};

scenario("sorts by value, with blank cells last in both directions", url, async (page) => {
  for (const [name, terms] of Object.entries(ORDERS)) {
    const rows = terms.map((term, place) => `(${place} ${term})`);
    const mixed = [...rows.filter((_, place) => place % 2), ...rows.filter((_, place) => place % 2 === 0).reverse()];
    await run(page, `SELECT ?place ?v { VALUES (?place ?v) { ("unbound" UNDEF) ("blank" "") ${mixed.join(" ")} } }`);
    const places = async () => (await cells(page)).map(([place]) => place);
    const [unsorted, ascending] = [await places(), terms.map((_, place) => String(place))];
    const blanks = ["unbound", "blank"];
    for (const expected of [[...ascending, ...blanks], [...ascending.toReversed(), ...blanks], unsorted]) {
      await button(page, /^v\b/).click();
      assert.deepEqual(await places(), expected, name);
    }
  }
});

scenario("a placeholder such as NA stands below the numbers in both directions", url, async (page) => {
  await run(page, `SELECT ?v { VALUES ?v { "NA" 2 10 } }`);
  for (const expected of ["2 10 NA", "10 2 NA"]) {
    await button(page, /^v\b/).click();
    assert.equal((await cells(page)).flat().join(" "), expected);
  }
});

scenario("a hint spells a control of direction", url, async (page) => {
  await run(page, String.raw`SELECT * { ?s <urn:x\u202Eabc> ?o }`);
  assert.match(await page.getByRole("note").first().textContent(), /urn:x\\u202Eabc/);
});

const widths = (page) =>
  page.locator(".head > [aria-label]:not(:first-child)").evaluateAll((all) => all.map((one) => one.offsetWidth));
const isWhole = (locator) => locator.evaluate((element) => element.scrollWidth <= element.clientWidth);

scenario("columns fit rows far from the top", url, async (page) => {
  const [long, others] = ["a text that is a good deal longer than any before it", "x".repeat(25)];
  const values = `BIND(IF(?rank = 333, "${long}", "a") AS ?text) BIND(IF(?rank < 200, ?rank, "none") AS ?mixed)`;
  await run(page, `SELECT ?text ?mixed ("${others}" AS ?other) { ?s :rank ?rank ${values} } ORDER BY ?rank`);
  assert.equal(await page.locator(".grid .number").count(), 0);
  await page.getByRole("grid").evaluate((grid) => (grid.scrollTop = 330 * 32));
  assert(await isWhole(page.locator(".rows").getByText(long)));
});

scenario("a column makes room for a label, wherever it is, before it is squeezed", url, async (page) => {
  const text = `"${"word ".repeat(60)}"`;
  await run(page, `SELECT ?s (${text} AS ?a) (${text} AS ?b) { ?s :rank ?rank } ORDER BY ?rank`);
  await page.getByRole("grid").press("End");
  const label = page.locator(".rows").getByText(LABEL);
  await until(() => isWhole(label));
});

scenario("a column is resized by mouse and by keyboard, and the others stay", url, async (page) => {
  const text = "a text that its column is too narrow for ".repeat(3).trim();
  await run(page, `SELECT * { VALUES (?a ?b ?c) { (2 "${text}" "c") (1 "b" "c") } }`);
  const [handle, [a, b, c]] = [page.getByRole("separator", { name: "Width of b" }), await widths(page)];
  const { x, y } = await handle.boundingBox();
  await page.mouse.move(Math.round(x) + 5, y + 10);
  await page.mouse.down();
  await page.mouse.move(Math.round(x) + 5 - 300, y + 60, { steps: 3 });
  await page.mouse.up();
  assert.deepEqual(await widths(page), [a, b - 300, c]);
  assert.equal(await page.locator("[aria-sort]").count(), 0);

  await button(page, /^b$/).focus();
  for (const key of ["Tab", "ArrowLeft", "ArrowLeft", "ArrowRight"]) await page.keyboard.press(key);
  assert.deepEqual(await widths(page), [a, b - 324, c]);
  assert.equal(await handle.getAttribute("aria-valuenow"), String(b - 324));
  await button(page, /^a$/).click();
  assert.deepEqual(await widths(page), [a, b - 324, c]);

  // The driver's double click is only two clicks to Firefox.
  for (const fit of [() => handle.press("Enter"), () => handle.dispatchEvent("dblclick")]) {
    for (let step = 0; step < 3; step++) await handle.press("ArrowLeft");
    assert(!(await isWhole(page.locator(".rows").getByText(text))));
    await fit();
    assert(await isWhole(page.locator(".rows").getByText(text)));
  }
});

/** Those of the characters that are in the element, in the order in which the eye meets them from the left. */
function seen(locator, characters) {
  return locator.evaluate((element, characters) => {
    const [texts, found] = [document.createTreeWalker(element, NodeFilter.SHOW_TEXT), []];
    for (let text = texts.nextNode(); text; text = texts.nextNode()) {
      for (const character of characters) {
        const [range, place] = [new Range(), text.data.indexOf(character)];
        if (place < 0 || text.parentNode.tagName === "title") continue;
        range.setStart(text, place);
        range.setEnd(text, place + 1);
        const { left, right } = range.getBoundingClientRect();
        found.push({ character, x: (left + right) / 2 });
      }
    }
    found.sort((a, b) => a.x - b.x);
    return found.map(({ character }) => character).join("");
  }, characters);
}

scenario("right-to-left text reads from the right, and its language stays after it", url, async (page) => {
  const expected = { '"אב X!"': "!Xבא", '"X אב!"@he': "!באX@", '"X אב!"@en': "Xבא!@", '"X!"@he': "X!@" };
  for (const [literal, order] of Object.entries(expected)) {
    await run(page, `SELECT * { VALUES ?v { ${literal} } }`);
    await page.locator("#row-0").click();
    for (const part of ["[role=gridcell]", ".inspector dd"]) {
      assert.equal(await seen(page.locator(part), "אבX!@"), order, `${literal} in ${part}`);
    }
  }
});

scenario("a control of direction reaches nothing beside its text", url, async (page) => {
  for (const controls of ["\\u202E", "\\u2069\\u202E", "\\u2067", "\\n\\u202E", "\\u202B\\u202E"]) {
    await run(page, `SELECT * { VALUES ?v { "a${controls}b"@qw } }`);
    await page.locator("#row-0").click();
    for (const part of ["[role=gridcell]", ".inspector dd"]) {
      assert.equal(await seen(page.locator(part), "a@qw"), "a@qw", `${controls} in ${part}`);
    }
  }
});

scenario(
  "pictures and completion spell out a control, and keep right-to-left text in its quotes",
  url,
  async (page) => {
    await addStore(url, "turned", String.raw`<http://e/s> <http://e/says> "x\u202Ey"@en, "אב!"@he .`);
    await run(page, "PATH :r { :says } SELECT * { (:s :r ?end) confed:support (?s ?p ?o) }");
    await page.locator(".support svg").waitFor();
    const names = page.locator(".support .node .name");
    assert.match(await names.filter({ hasText: "@en" }).textContent(), /"x\\u202Ey"@en$/);
    assert.match(await names.filter({ hasText: "@he" }).textContent(), /"\u2068אב!\u2069"@he$/);
    assert.doesNotMatch(await page.locator(".support svg").textContent(), /\u202e/);

    await editor(page).fill("PATH <x:turn\u202Eed> { a } ASK { ?s turn");
    await page.keyboard.press("Control+Space");
    assert.equal(await page.locator("#completions code").textContent(), String.raw`<x:turn\u202Eed>`);
  },
);
