import { $, $$, api, busy, clock, download, element, fill, row, say, valuesOf, words } from "./forms.js";
import { COLOURS, HOUR, axis, draw, expected, flagged, instant, label, line, markSpan, onDrag, onValue, selecting, timeAxis } from "./plots.js";

const MOST_TIMES = 20000, ROWS = 200;
const choice = new URLSearchParams(new FormData($("#choice"))), isDaily = choice.get("step") === "day";
const dates = new URLSearchParams({ start: choice.get("start"), end: choice.get("end"), limit: 200 });
$("#table-file").search = choice;

async function showValues() {
  const { time, series, unit, seen, count } = await api("GET", `/values?${choice}&limit=${MOST_TIMES}`);
  $("#problem").textContent = count > time.length ? fill(words.cut, { shown: time.length, count }) : "";
  const names = { ...words.status, ...(isDaily && { suspect: words.incomplete }) };
  const traces = [...series.map((each, at) => line(time, each, at)), ...(series.length === 1 ? expected(time, series[0]) : []), ...flagged(time, series, names)];
  await draw($("#series"), traces, {
    hovermode: "x unified", showlegend: true, ...selecting(),
    xaxis: timeAxis({ fixedrange: false }), yaxis: axis({ rangemode: "tozero", title: { text: unit, standoff: 4 } }),
  });
  const together = series.length > 1 ? [[series.map((each) => each.name).join(" + "), series.map((each) => each.compound)]] : [];
  const mark = (start, end) => markSpan(start, end, [...series.map((each) => [each.name, [each.compound]]), ...together], seen);
  onDrag($("#series"), time, isDaily, mark);
  if (!isDaily) onValue($("#series"), time, series);
  if ($("#mark")) $("#mark").onclick = () => mark(instant(choice.get("end")), instant(choice.get("end")) + HOUR);

  const body = element("tbody"), cell = (each, at) => [
    each.status[at] === "valid" ? null : element("span", { className: `badge ${{ suspect: "warn", invalid: "bad" }[each.status[at]] ?? ""}` }, names[each.status[at]]),
    ` ${each.flag[at] ?? ""} ${each.value[at] ?? ""}`,
  ];
  $("#values").replaceChildren(element("thead", {}, row([isDaily ? words.date : words.time, ...series.map((each) => `${each.name} (${unit})`)], "th")), body);
  $("#more").onclick = () => {
    const first = body.rows.length;
    body.append(...time.slice(first, first + ROWS).map((each, at) => row([clock(each), ...series.map((own) => cell(own, first + at))])));
    $("#more").hidden = body.rows.length >= time.length;
  };
  $("#more").click();
}

// Each status has its own shape too: a thin line, the upper half, a full bar, and nothing.
function paint(canvas, digits) {
  const context = Object.assign(canvas, { width: digits.length, height: 7 }).getContext("2d");
  const shapes = [["#8fc4a4", 5, 2], ["#d99400", 0, 4], ["#ab2a21", 0, 7], ["#eef1f4", 0, 7]];
  [...digits].forEach((digit, at) => ((context.fillStyle = shapes[digit][0]), context.fillRect(at, shapes[digit][1], 1, shapes[digit][2])));
  return canvas;
}

function bars(node, amounts) {
  node.parentNode.hidden = !amounts.length;
  const trace = { type: "bar", orientation: "h", y: amounts.map((each) => each.name), x: amounts.map((each) => each.value), marker: { color: "#6c9bc9" }, name: "" };
  if (amounts.length) draw(node, [trace], { xaxis: axis(), yaxis: axis({ autorange: "reversed", dtick: 1, ticksuffix: " " }), margin: { l: 8, r: 8, t: 6, b: 24 } });
}

async function showOverview() {
  const { validity, status_map: map, daily_cycle: cycles, composition, top_ofp: formers, notes } = await api("GET", `/overview?${choice}`);
  bars($("#composition"), composition);
  bars($("#ofp"), formers);
  const hours = Array.from({ length: 24 }, (_, at) => at + 1);
  draw($("#cycle"), cycles.map((each, at) => ({ x: hours, y: each.values, name: each.name, mode: "lines", line: { color: COLOURS[at % COLOURS.length] } })), {
    showlegend: true, hovermode: "x unified", xaxis: axis({ dtick: 3, ticksuffix: ":00" }), yaxis: axis({ rangemode: "tozero", title: { text: choice.get("unit"), standoff: 4 } }),
  });
  const timeOf = (cell) => clock(label(instant(map.start) + cell * map.hours * HOUR));
  const rows = validity.map((each, at) => {
    const canvas = paint(element("canvas"), map.rows[at]), percent = each.percent == null ? "–" : (Math.floor(10 * each.percent) / 10).toFixed(1);
    canvas.onmousemove = ({ offsetX }) => {
      const cell = Math.min(Math.floor((offsetX / canvas.clientWidth) * canvas.width), canvas.width - 1);
      canvas.title = `${timeOf(cell)} · ${words.status[["valid", "suspect", "invalid", "missing"][map.rows[at][cell]]]}`;
    };
    const only = new URLSearchParams(choice);
    only.set("compounds", each.id);
    return row([element("a", { href: `?${only}` }, each.name), each.passed === false ? element("b", { className: "bad" }, `✕ ${percent}`) : percent, canvas]);
  });
  const ends = [0, map.rows[0].length].map((cell) => element("span", {}, timeOf(cell)));
  $("#map").replaceChildren(element("thead", {}, row([words.compound, words.valid, ends], "th")), element("tbody", {}, rows));
  $("#notes").replaceChildren(...notes.map((note) => element("li", {}, note.text)));
}

async function showList(name, cellsOf) {
  const { items, count } = await api("GET", `/${name}?${dates}`), rows = items.map((each) => row(cellsOf(each)));
  const remark = !count ? words.none : count > items.length && fill(words.cut, { shown: items.length, count });
  if (remark) rows.push(element("tr", {}, element("td", { colSpan: 4, className: "muted" }, remark)));
  $(`#${name} tbody`).replaceChildren(...rows);
}

function showAll() {
  const small = (text) => element("small", {}, text);
  showValues().catch((problem) => ($("#problem").textContent = problem.message));
  Promise.all([
    showOverview(),
    showList("decisions", (each) => [[clock(each.start), small(clock(each.end))], [each.title, small(each.cause_name)], each.reason, each.by]),
    showList("versions", (each) => [clock(each.time), each.name, `${each.before} → ${each.after ?? "–"}`, [words.reasons[each.reason], small(`${each.by} · ${each.source}`)]]),
  ]).catch((problem) => say(problem.message));
}

$$("[data-swatch]").forEach((canvas) => paint(canvas, canvas.dataset.swatch));
$("#filter").oninput = ({ target }) => $$("[data-names]").forEach((each) => (each.hidden = !each.dataset.names.includes(target.value.toLowerCase())));
$("#monthly form").onsubmit = (event) => {
  event.preventDefault();
  const { month, format } = valuesOf(event.target);
  busy(event.target, () => download(`${document.body.dataset.api}/reports/${month}?format=${format}`).then(() => $("#monthly").close()));
};
document.addEventListener("saved", (event) => (event.preventDefault(), say(words.saved), showAll()));
showAll();
