// A protocol's template as plain grids. Arrow keys and Enter move, and a pasted block fills as many cells as it has.
import { $, $$, api, busy, element, valuesOf } from "./forms.js";

const form = $("#enter"), STEPS = { ArrowUp: -1, ArrowDown: 1, Enter: 1 };
let isEdited = false;

// The grid grows to hold it.
function cellAt(table, row, column) {
  const width = Math.max(table.rows[0].cells.length, column + 1);
  while (table.rows.length <= row) table.tBodies[0].insertRow();
  for (const each of width > table.rows[table.rows.length - 1].cells.length ? table.rows : []) {
    while (each.cells.length < width) each.append(element("td", { contentEditable: "true" }));
  }
  return table.rows[row].cells[column];
}

form.onkeydown = (event) => {
  const cell = event.target.closest("td");
  if (!cell || !(event.key in STEPS) || event.isComposing) return;
  event.preventDefault();
  cell.closest("table").rows[cell.parentNode.rowIndex + STEPS[event.key]]?.cells[cell.cellIndex].focus();
};
form.addEventListener("focusin", ({ target }) => target.matches("td") && getSelection().selectAllChildren(target));
form.oninput = () => (isEdited = true);
form.onpaste = (event) => {
  const cell = document.activeElement.closest("td");
  if (!cell) return;
  event.preventDefault();
  isEdited = true;
  event.clipboardData.getData("text/plain").replace(/\r?\n$/, "").split(/\r?\n/).forEach((texts, down) => {
    texts.split("\t").forEach((text, over) => (cellAt(cell.closest("table"), cell.parentNode.rowIndex + down, cell.cellIndex + over).textContent = text));
  });
};
form.onclick = ({ target }) => {
  const table = target.dataset.grow && $("table", target.closest("details"));
  if (table) (target.dataset.grow === "row" ? cellAt(table, table.rows.length, 0) : cellAt(table, 0, table.rows[0].cells.length)).focus();
};
form.onsubmit = (event) => {
  event.preventDefault();
  const grid = (sheet) => $$("tr", sheet).map((each) => [...each.cells].map((cell) => cell.textContent.trim()));
  const sheets = Object.fromEntries($$("[data-sheet]").map((sheet) => [sheet.dataset.sheet, grid(sheet)]));
  busy(form, async () => {
    const { id } = await api("POST", "/evaluations/entered", { ...valuesOf(form), sheets });
    isEdited = false;
    location.assign(String(id));
  });
};
addEventListener("beforeunload", (event) => isEdited && event.preventDefault());
