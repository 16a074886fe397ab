// Sorting and filtering of the tables, which are complete in the page without it.
"use strict";

{
  const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const collator = new Intl.Collator(document.documentElement.lang, { numeric: true });

  // A cell without a value goes last in either direction.
  const sortRows = (table, heading) => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const cellOf = (row) => row.cells[heading.cellIndex];
    const byNumber = table.querySelector(`td:nth-child(${heading.cellIndex + 1})[data-order]`);
    const keyOf = (row) => (byNumber ? cellOf(row).dataset.order : cellOf(row).textContent) ?? "";
    const compare = byNumber ? (a, b) => a - b : collator.compare;
    const keyed = [...table.tBodies[0].rows].map((row) => [keyOf(row), row]);
    keyed.sort(([a], [b]) => (a === "") - (b === "") || sign * compare(a, b));
    table.tBodies[0].append(...keyed.map(([, row]) => row));
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  };

  const filterRows = (block) => {
    const words = folded(block.querySelector("input").value).split(/\s+/);
    const chosen = [...block.querySelectorAll("select")].filter((select) => select.selectedIndex);
    const rows = [...block.querySelector("tbody").rows];
    for (const row of rows) {
      const texts = [...row.cells].map((cell) => cell.textContent);
      const whole = folded(texts.join(" "));
      row.hidden = !(
        words.every((word) => whole.includes(word)) &&
        chosen.every((select) => texts[select.dataset.column] === select.value)
      );
    }
    block.querySelector(".count b").textContent = rows.filter((row) => !row.hidden).length;
  };

  for (const button of document.querySelectorAll("th button")) {
    button.addEventListener("click", () => sortRows(button.closest("table"), button.closest("th")));
  }
  for (const controls of document.querySelectorAll(".table .controls")) {
    controls.addEventListener("input", () => filterRows(controls.parentElement));
    // The back button restores what was chosen, but not the rows that it hid.
    addEventListener("pageshow", () => filterRows(controls.parentElement));
  }
}
