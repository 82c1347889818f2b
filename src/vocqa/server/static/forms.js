// Every page loads this. A form with data-send="METHOD /route" is sent to the API, as JSON built from its fields' names.
export const $ = (selector, within = document) => within.querySelector(selector);
export const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];
export const words = JSON.parse($("#words")?.textContent ?? "{}");
export const fill = (sentence, fields) => sentence.replace(/{(\w+)}/g, (_, name) => fields[name]);
export const clock = (time) => time.slice(0, 16).replace("T", " ");

// Children are nodes or plain text, so what users wrote is never markup.
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => child != null));
  return node;
}
export const row = (cells, tag = "td") => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));

let fading;
export function say(text) {
  $("#toast").textContent = text;
  clearTimeout(fading);
  fading = setTimeout(() => ($("#toast").textContent = ""), 2000 + 80 * text.length);
}

async function request(method, address, body) {
  const isJson = body && !(body instanceof FormData);
  const headers = { "X-CSRFToken": document.body.dataset.csrf, ...(isJson && { "Content-Type": "application/json" }) };
  const { offline } = document.body.dataset;
  const response = await fetch(address, { method, headers, body: isJson ? JSON.stringify(body) : body }).catch(() => {
    throw new Error(offline);
  });
  if (!response.ok) throw new Error((await response.json().catch(() => ({}))).error ?? offline);
  return response;
}
export const api = async (method, route, body) => (await request(method, document.body.dataset.api + route, body)).json();

// Fetched first, so that a refusal is shown here and not as a page of JSON.
export async function download(address, method = "GET") {
  const response = await request(method, address);
  const [, encoded, plain] = response.headers.get("Content-Disposition").match(/filename\*=utf-8''(.*)|filename="(.*)"/);
  const href = URL.createObjectURL(await response.blob());
  element("a", { href, download: plain ?? decodeURIComponent(encoded) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function valuesOf(form) {
  if (form.enctype === "multipart/form-data") {
    const data = new FormData();
    for (const [name, value] of new FormData(form)) if (value !== "") data.append(name, value);
    return data;
  }
  const body = {};
  for (const field of [...form.elements].filter((each) => each.name)) {
    const has = (mark) => mark in field.dataset, isBox = ["checkbox", "radio"].includes(field.type);
    if (isBox && (has("item") || has("json")) ? !field.checked : field.value === "" && !has("null") && !has("empty") && !has("list")) continue;
    const path = field.name.split("."), key = path.pop(), parent = path.reduce((node, step) => (node[step] ??= {}), body);
    if (has("item")) parent[key].push(field.value);
    else if (has("json")) parent[key] = JSON.parse(field.value);
    else if (has("list")) parent[key] = field.value.split(/[\s,;，；、]+/).filter(Boolean);
    else if (isBox) parent[key] = field.checked;
    else if (field.value === "" && has("null")) parent[key] = null;
    else parent[key] = field.type === "number" ? Number(field.value) : field.value;
  }
  return body;
}

export function open(dialog, values = {}) {
  const form = $("form", dialog);
  form.reset();
  $(".error", form).textContent = "";
  for (const field of [...form.elements].filter((each) => each.name in values)) {
    const value = values[field.name];
    if (field.type === "checkbox") field.checked = "item" in field.dataset ? !!value?.includes(field.value) : "json" in field.dataset ? value === null : value;
    else if (typeof value !== "object") field.value = value;
  }
  dialog.showModal();
  document.activeElement.select?.();
}

// Does the work once at a time, and shows a refusal in the form.
export async function busy(node, work) {
  if (node.ariaBusy === "true") return;
  const error = $(".error", node);
  node.ariaBusy = "true";
  if (error) error.textContent = "";
  try {
    await work();
  } catch (problem) {
    error ? (error.textContent = problem.message) : say(problem.message);
  } finally {
    node.ariaBusy = "false";
  }
}

// Swaps in the server's current version of the parts marked data-fresh. data-every asks for that again after so many seconds.
let timer;
function schedule() {
  clearTimeout(timer);
  const every = $("[data-every]")?.dataset.every;
  if (every) timer = setTimeout(() => ($("dialog[open], [data-fresh] details[open]") || document.hidden ? schedule() : refresh(true).catch(schedule)), 1000 * every);
}
export async function refresh(isRoutine) {
  const response = await request("GET", location.href);
  if (response.redirected) return location.reload();
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (isRoutine === true && $("dialog[open]")) return schedule();
  for (const node of $$("[data-fresh]")) {
    const scrolls = $$(".scroll, .days", node).map((each) => [each.scrollLeft, each.scrollTop]), fresh = page.getElementById(node.id);
    if ("standsIn" in node.dataset && !("standsIn" in fresh.dataset)) return location.reload(); // the whole page is new
    const focused = $$("a, button", node).indexOf(document.activeElement);
    node.replaceWith(fresh);
    $$(".scroll, .days", fresh).forEach((each, at) => each.scrollTo(...(scrolls[at] ?? [0, 0])));
    $$("a, button", fresh)[focused]?.focus({ preventScroll: true });
  }
  schedule();
  document.dispatchEvent(new Event("refreshed"));
}
schedule();

document.addEventListener("submit", (event) => {
  const form = event.target, { send, go, show } = form.dataset;
  if (!send) return;
  event.preventDefault();
  busy(form, async () => {
    const [method, route] = send.split(" "), answer = await api(method, route, valuesOf(form));
    form.closest("dialog")?.close();
    if (go) return location.assign(fill(go, Array.isArray(answer) ? answer.at(-1) : answer));
    if (show) $("output", form).textContent = answer[show];
    if (form.dataset.tell) say(answer[form.dataset.tell]);
    if (form.dataset.say) form.reset(), say(form.dataset.say);
    if (!document.dispatchEvent(new Event("saved", { cancelable: true }))) return;
    if ($("[data-fresh]")) await refresh();
    else if (!show) location.reload();
  });
});

document.addEventListener("click", (event) => {
  $$(".menu[open]").forEach((menu) => menu.contains(event.target) || (menu.open = false));
  const control = event.target.closest("[data-open], [data-close], [data-download]");
  if (!control) return;
  const { dataset } = control;
  if (dataset.open) control.closest(".menu")?.removeAttribute("open");
  if ("close" in dataset) return control.closest("dialog").close();
  if ("download" in dataset) return event.preventDefault(), busy(control, () => download(control.href, dataset.download || "GET"));
  const dialog = document.getElementById(dataset.open);
  if (dataset.route) $("form", dialog).dataset.send = dataset.route;
  if (dataset.heading) $("h2", dialog).textContent = dataset.heading;
  open(dialog, JSON.parse(dataset.fill ?? "{}"));
});

export const keys = {};
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") $$(".menu[open]").forEach((menu) => (menu.open = false));
  const isTyping = event.target.closest("input, select, textarea, [contenteditable]") || $("dialog[open]");
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey || !/^\w$/.test(event.key)) return;
  const key = event.key.toLowerCase(), button = $(`[data-key="${key}"]`), act = button?.offsetParent ? () => button.click() : keys[key];
  if (act) event.preventDefault(), act();
});
