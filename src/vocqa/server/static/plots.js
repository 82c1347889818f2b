// What the pages' plots share. The station's clock is carried as UTC, so that the reader's time zone cannot shift it.
import { $, element, open, words } from "./forms.js";

export const HOUR = 3600e3;
export const COLOURS = ["#1f5f9e", "#4d8a5b", "#8d6cab", "#7a828b", "#2a9aa8", "#a5683a"];
export const STATUS = { suspect: { color: "#d99400", symbol: "diamond" }, invalid: { color: "#c0362c", symbol: "x" } };
export const instant = (time) => Date.parse(`${`${time}T00:00`.slice(0, 16).replace(" ", "T")}Z`);
export const label = (time) => new Date(time).toISOString().slice(0, 16);
export const axis = (more) => ({ gridcolor: "#edf0f3", zeroline: false, automargin: true, hoverformat: ".4~g", fixedrange: true, ...more });
export const timeAxis = (more) => axis({
  type: "date", hoverformat: "%Y-%m-%d %H:%M", nticks: 8,
  tickformatstops: [{ dtickrange: [null, 23 * HOUR], value: "%m-%d %H:%M" }, { dtickrange: [23 * HOUR, null], value: "%m-%d" }],
  ...more,
});

export function draw(node, traces, layout, config) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 11, color: "#1d2733" };
  const legend = { orientation: "h", y: 1, yanchor: "bottom" };
  const frame = { font, legend, margin: { l: 40, r: 8, t: 24, b: 24 }, dragmode: false, ...layout };
  return Plotly.react(node, traces, frame, { displayModeBar: false, responsive: true, showTips: false, ...config });
}

export const line = (time, series, at, more) => ({
  x: time, y: series.value, name: series.name, mode: time.length > 400 ? "lines" : "lines+markers",
  marker: { size: 3 }, line: { color: COLOURS[at % COLOURS.length], width: 1.4 }, ...more,
});

export function flagged(time, allSeries, names = words.status) {
  return Object.entries(STATUS).flatMap(([status, marker]) => {
    const points = allSeries.flatMap((series) => time.flatMap((each, at) => (series.status[at] === status ? [[each, series.value[at]]] : [])));
    const trace = { x: points.map(([x]) => x), y: points.map(([, y]) => y), name: names[status], mode: "markers", hoverinfo: "skip", cliponaxis: false };
    return points.length ? [{ ...trace, marker: { ...marker, size: points.length > 150 ? 4 : 7 } }] : [];
  });
}

export const expected = (time, series) =>
  series.expected?.some((each) => each != null)
    ? [{ x: time, y: series.expected, name: words.expected, mode: "lines", line: { color: "#566270", width: 1, dash: "dot" } }] : [];

// On a touch screen a drag scrolls the page, and the button marks a span.
export const selecting = () => ($("#mark") && matchMedia("(hover: hover)").matches ? { dragmode: "select", selectdirection: "h" } : {});

// `choices` are the sets of compounds to offer, as [name, ids].
export function markSpan(start, end, choices, seen) {
  const select = $("#span [name=compounds]");
  select.replaceChildren(...[...choices, [select.dataset.all, []]].map(([name, ids]) => element("option", { value: JSON.stringify(ids) }, name)));
  open($("#span"), { start: label(start), end: label(end), seen });
}

// Calls back with the span of the points that a drag covers. A point stands at its period's end, and a day's at its start.
export function onDrag(node, time, isDaily, mark) {
  node.removeAllListeners("plotly_selected");
  node.on("plotly_selected", (selection) => {
    const edges = selection?.range?.x?.map(instant).sort((a, b) => a - b);
    if (!edges) return;
    Plotly.update(node, { selectedpoints: null }, { selections: [] });
    const inside = time.map(instant).filter((each) => edges[0] <= each && each <= edges[1]);
    if (!inside.length) return;
    const [first, last] = [inside[0], inside.at(-1)].map((each) => Math.ceil(each / HOUR) * HOUR);
    isDaily ? mark(first, last + 24 * HOUR) : mark(first - HOUR, last);
  });
}

export const chromatogramOf = (time, compound) => `chromatogram?${new URLSearchParams({ time, compound })}`;

// A click on a value opens its chromatogram at that peak. Of the series under the pointer, the nearest counts.
export function onValue(node, time, allSeries) {
  node.removeAllListeners("plotly_click");
  if (!("chromatograms" in node.dataset)) return;
  node.on("plotly_click", ({ points, event }) => {
    const y = event.clientY - node.getBoundingClientRect().top, apart = (each) => Math.abs(each.yaxis.l2p(each.y) + each.yaxis._offset - y);
    const [point] = points.filter((each) => allSeries.some(({ name }) => name === each.data.name)).sort((a, b) => apart(a) - apart(b));
    if (point) location.assign(chromatogramOf(time[point.pointIndex], allSeries.find(({ name }) => name === point.data.name).compound));
  });
}
