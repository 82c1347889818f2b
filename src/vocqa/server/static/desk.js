import { $, $$, api, clock, fill, keys, open, say, words } from "./forms.js";
import { COLOURS, HOUR, STATUS, axis, chromatogramOf, draw, expected, flagged, instant, label, line, markSpan, onDrag, onValue, selecting, timeAxis } from "./plots.js";

let shown, wanted, place = 0;
const lastReasons = {};

// The period is pinned, or else signing its days off would move it.
const query = new URLSearchParams(location.search);
if (!query.has("start")) query.set("start", words.start), query.set("end", words.end);
history.replaceState(null, "", `?${query}${location.hash}`);

function plotSeries(event, { time, series }) {
  const [lead, ...others] = series.filter((each, at) => !at || event.relatives.includes(each.compound)), split = others.length ? 0.4 : 0;
  const traces = [line(time, lead, 0), ...expected(time, lead), ...flagged(time, [lead])];
  traces.push(...others.map((each, at) => line(time, each, at + 1, { yaxis: "y2", mode: "lines" })));
  const [x0, x1] = [event.start, event.end].map((edge) => label(instant(edge) + HOUR / 2));
  return draw($("#series"), traces, {
    hovermode: "x unified", hoversubplots: "axis", showlegend: true, ...selecting(),
    xaxis: timeAxis({ anchor: split ? "y2" : "y", fixedrange: false }),
    yaxis: axis({ domain: [split, 1], rangemode: "tozero", title: { text: "nmol/mol", standoff: 4 } }),
    yaxis2: axis({ domain: [0, 0.32], rangemode: "tozero", visible: split > 0 }),
    shapes: [{ type: "rect", yref: "paper", x0, x1, y0: 0, y1: 1, fillcolor: "#d99400", opacity: 0.14, line: { width: 0 }, layer: "below" }],
  });
}

async function plotScatter(event, { time, series }) {
  const node = $("#scatter"), [lead] = series, partner = series.find((each) => each.compound === event.partner);
  node.parentNode.hidden = !partner;
  if (!partner) return;
  $("#scatter-title").textContent = words.scatter;
  const points = (hours, name, marker) => ({
    x: hours.map((at) => partner.value[at]), y: hours.map((at) => lead.value[at]), text: hours.map((at) => clock(time[at])),
    customdata: hours, name, marker, mode: "markers", hoverinfo: "text", cliponaxis: false, showlegend: !!name,
  });
  const hours = [...time.keys()], isOwn = (at) => event.start < time[at] && time[at] <= event.end;
  const titled = ({ name }) => axis({ title: { text: name, standoff: 4 } });
  await draw(node, [
    points(hours.filter((at) => !isOwn(at) && lead.status[at] === "valid"), words.other, { color: COLOURS[0], size: 4, opacity: 0.5 }),
    points(hours.filter(isOwn), words.event, { ...STATUS.suspect, size: 7 }),
    points([], "", { symbol: "circle-open", size: 14, color: "#1d2733", line: { width: 2 } }),
  ], { xaxis: titled(partner), yaxis: titled(lead), hovermode: "closest" });
  // An hour that is pointed at in either plot is shown in the other.
  for (const plot of [node, $("#series")]) plot.removeAllListeners("plotly_hover");
  $("#series").on("plotly_hover", ({ points: [{ pointIndex: at }] }) => Plotly.restyle(node, { x: [[partner.value[at]]], y: [[lead.value[at]]] }, 2));
  node.on("plotly_hover", ({ points: [{ customdata: at }] }) => at == null || Plotly.Fx.hover($("#series"), [{ curveNumber: 0, pointNumber: at }]));
}

function plotFingerprint({ fingerprint, compounds }) {
  const { names, observed } = fingerprint, isOwn = fingerprint.compounds.map((id) => compounds.length < names.length && compounds.includes(id));
  $("#fingerprint-title").textContent = fill(words.fingerprint, { time: clock(fingerprint.time) });
  const bars = (own, name, marker) => ({ type: "bar", x: names, y: observed.map((value, at) => (isOwn[at] === own ? value : null)), name, marker });
  const traces = [bars(false, words.observed, { color: "#9dbbd8" })];
  if (isOwn.includes(true)) traces.push(bars(true, words.event, { color: STATUS.suspect.color, line: { color: "#1d2733", width: 1 } }));
  traces.push({ x: names, y: fingerprint.expected.map((value) => (value >= 0.001 ? value : null)), name: words.expected, mode: "markers", marker: { color: "#1d2733", size: 3.5 } });
  const named = names.filter((_, at) => isOwn[at]), ticks = named.length && named.length < 4 ? named : names.filter((_, at) => at % Math.ceil(names.length / 12) === 0);
  return draw($("#fingerprint"), traces, {
    barmode: "overlay", hovermode: "x unified", yaxis: axis({ type: "log", dtick: 1, exponentformat: "none" }),
    xaxis: axis({ type: "category", tickvals: ticks, ticktext: ticks.map((name) => (name.length > 18 ? `${name.slice(0, 17)}…` : name)), tickfont: { size: 10 } }),
  });
}

function mark(start, end) {
  const { compounds, names, leadName, seen } = shown;
  markSpan(start, end, [[leadName, compounds.slice(0, 1)], ...(compounds.length > 1 ? [[names, compounds]] : [])], seen);
}

async function show(id) {
  const event = await api("GET", `/events/${id}`);
  const choice = new URLSearchParams({ ...event.around, limit: 20000 });
  for (const each of new Set([event.compounds[0], ...event.relatives, event.partner])) if (each) choice.append("compounds", each);
  const values = await api("GET", `/values?${choice}`);
  if (id !== wanted) return;
  const { decision } = event, texts = {
    title: `${event.title} · ${event.names}`, when: `${clock(event.start)} – ${clock(event.end)}`, explanation: event.explanation, clause: event.clause,
    decision: decision ? `${decision.title} · ${decision.by} · ${decision.reason}` : "",
  };
  for (const [name, text] of Object.entries(texts)) $(`#${name}`).textContent = text;
  [$("#event").hidden, $("#nothing").hidden] = [false, true];
  shown = { ...event, leadName: values.series[0].name };
  await plotSeries(event, values);
  onDrag($("#series"), values.time, false, mark);
  onValue($("#series"), values.time, values.series);
  if ($("#chromatogram")) $("#chromatogram").href = chromatogramOf(event.fingerprint.time, event.compounds[0]);
  await Promise.all([plotScatter(event, values), plotFingerprint(event)]);
  $("#event").dataset.shown = id;
}

function choose(at) {
  const buttons = $$("[data-event]"), button = buttons[(place = Math.max(Math.min(at, buttons.length - 1), 0))];
  buttons.forEach((each) => (each.ariaCurrent = each === button ? "true" : null));
  // Until the next one is on the screen, there is nothing to decide on.
  if (button?.dataset.event !== wanted) shown = null;
  wanted = button?.dataset.event;
  if (!button) return ([$("#event").hidden, $("#nothing").hidden] = [true, false]);
  const list = $("#list .scroll"), [inner, outer] = [button, list].map((each) => each.getBoundingClientRect());
  list.scrollTop += Math.min(inner.top - outer.top, Math.max(inner.bottom - outer.bottom, 0));
  history.replaceState(null, "", `#${wanted}`);
  show(wanted).catch((problem) => say(problem.message));
}

const placeOf = (id) => $$("[data-event]").findIndex((each) => each.dataset.event === id);
Object.assign(keys, { j: () => choose(place + 1), k: () => choose(place - 1) });
document.addEventListener("refreshed", () => choose(placeOf(wanted) < 0 ? place : placeOf(wanted)));
document.addEventListener("saved", () => say(words.saved));
document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-event], [data-decide], #mark");
  if (button?.dataset.event) return choose(placeOf(button.dataset.event));
  if (!button || !shown) return;
  const action = button.dataset.decide;
  if (!action) return mark(instant(shown.start), instant(shown.end));
  const form = $(`#${action} form`);
  form.dataset.send = `POST /events/${shown.id}/decisions`;
  $(".subject", form).textContent = `${$("#title").textContent} · ${$("#when").textContent}`;
  form.onsubmit = () => void (lastReasons[action] = form.elements.reason.value);
  open(form.parentNode, { seen: shown.seen, reason: lastReasons[action] ?? $("datalist option", form).value });
});
$(".days").scrollLeft = $(".days").scrollWidth;
choose(placeOf(location.hash.slice(1)));
