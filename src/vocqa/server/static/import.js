import { $, $$, api, busy, clock, element, fill, refresh, row, valuesOf, words } from "./forms.js";

const form = Object.assign($("#import"), { enctype: "multipart/form-data" });
const mappings = () => $$("#mappings .row").map((each) => $$("input", each).map((input) => input.value.trim()));
const summary = ({ start, end, counts }) => fill(words.summary, { start: clock(start), end: clock(end), ...counts });
let latest = 0, previewed;

function send(preview) {
  const data = valuesOf(form);
  data.set("preview", preview);
  for (const [name, target] of mappings()) if (name && target) data.append("map", `${name}=${target}`);
  return api("POST", "/imports", data);
}

// A suggestion is only shown: a name is never taken for one that is near it.
function addMapping(name = "", suggestion = "") {
  const node = $("#mapping-row").content.cloneNode(true), [column, target] = $$("input", node);
  [column.value, target.placeholder] = [name, suggestion && `${suggestion}?`];
  $("#mappings").append(node);
  $("#mapping").hidden = false;
}

async function preview() {
  // Leaving a box for the button must not start the same preview again, and disable the button under the pointer.
  const choices = JSON.stringify([...new FormData(form), ...mappings()].filter(([name, value]) => value && !["remember", "force"].includes(name)));
  if (choices === previewed) return;
  previewed = choices;
  const turn = ++latest;
  [$("#store").disabled, $("#done").hidden, $(".error", form).textContent] = [true, true, ""];
  if (!form.elements.files.files.length) return ($("#preview").hidden = true);
  form.ariaBusy = "true";
  const found = await send(true).catch((problem) => problem);
  if (turn !== latest) return;
  form.ariaBusy = "false";
  if (($("#preview").hidden = found instanceof Error)) {
    [$(".error", form).textContent, previewed] = [found.message, null];
    return mappings().length || addMapping();
  }
  $("#summary").textContent = found.counts.samples ? summary(found) : words.nothing;
  $("#columns tbody").replaceChildren(...found.columns.map((each) => row([each.name, each.unit, each.values, each.first])));
  $("#columns th").textContent = `${words.recognised} (${found.columns.length})`;
  $("#force").hidden = !found.notes.some((note) => note.topic === "stray-times");
  const notes = found.notes.filter((note) => note.topic !== "unknown-column");
  $("#notes").replaceChildren(...notes.map((note) => element("li", {}, note.kind === "warnings" ? element("b", { className: "warn" }, `◆ ${note.text}`) : note.text)));
  for (const note of found.notes.filter((each) => !notes.includes(each))) {
    if (!mappings().some(([name]) => name === note.subject)) addMapping(note.subject, note.suggestion ?? "");
  }
  [$("#store").disabled, $("#mapping").hidden] = [!found.counts.samples, false];
}

function forget() {
  previewed = null;
  $("#mappings").replaceChildren();
  $("#mapping").hidden = $("#preview").hidden = $("#force").hidden = true;
}

form.onchange = ({ target }) => (target.type === "file" && forget(), preview());
// Enter in a box shows its effect. Only the button stores.
form.onkeydown = (event) => {
  if (event.key === "Enter" && event.target.type === "text" && !event.isComposing) event.preventDefault(), preview();
};
$("#another").onclick = () => addMapping();
form.onsubmit = (event) => {
  event.preventDefault();
  busy(form, async () => {
    const found = await send(false);
    form.reset();
    forget();
    [$("#store").disabled, $("#done").hidden] = [true, false];
    $("#done span").textContent = found.stored ? `${words.stored} ${summary(found)}` : words.nothing;
    await refresh();
  });
};
