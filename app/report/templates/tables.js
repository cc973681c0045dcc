"use strict";
const PRINTED_ROWS = 40;
const collator = new Intl.Collator(undefined, { numeric: true });

function compare(a, b) {
  if (a.dataset.n !== undefined && b.dataset.n !== undefined) return a.dataset.n - b.dataset.n;
  return collator.compare(a.textContent, b.textContent);
}

function makeSortable(heading, body) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  heading.append(button);
  heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const column = heading.cellIndex;
    body.append(...[...body.rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column])));
  });
}

function makeSearchable(input, body) {
  input.hidden = false;
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/);
    for (const row of body.rows) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
  });
}

for (const table of document.querySelectorAll(".wearsim .table")) {
  const body = table.querySelector("tbody");
  for (const heading of table.querySelectorAll("th")) makeSortable(heading, body);
  for (const input of table.querySelectorAll("input")) makeSearchable(input, body);
  window.addEventListener("beforeprint", () => {
    let shown = 0;
    for (const row of body.rows) row.classList.toggle("unprinted", !row.hidden && ++shown > PRINTED_ROWS);
  });
}
