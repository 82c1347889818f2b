import { $, $$, api, busy, clock, element, fill, open, row, say, words } from "./forms.js";
import { COLOURS, axis, draw } from "./plots.js";

const route = `/chromatograms/${words.id}`, plot = $("#trace"), editor = $("#editor"), RED = "#ab2a21";
const undone = [], short = (value) => (value == null ? "" : String(Number(value.toPrecision(5))));
const change = ({ before, after }) => `${before ?? "–"} → ${after ?? "–"}`;
let peaks = words.peaks, changes = [], chosen = null, view = null, own, standard, loads = 0, isLeaving = false;

const signalAt = (time) => {
  const at = Math.min(Math.max(own.time.findIndex((each) => each >= time), 1), own.time.length - 1);
  return own.signal[at - 1] + ((own.signal[at] - own.signal[at - 1]) * (time - own.time[at - 1])) / (own.time[at] - own.time[at - 1]);
};
const baselineAt = ({ start, end, baseline: [low, high] }, time) => low + ((high - low) * (time - start)) / (end - start);
const around = ({ rt, start, end }) => [rt - Math.max(0.55, 2 * (end - start)), rt + Math.max(0.55, 2 * (end - start))];

function paint() {
  const [first, last] = view ?? own.span, isShown = (each) => first <= each.rt && each.rt <= last;
  const shown = peaks.filter((each) => isShown(each) && each.ion == chosen?.ion), low = Math.min(...own.signal), high = Math.max(...own.signal);
  const steps = (pick) => shown.flatMap((each) => [...pick(each), null]);
  const traces = [
    { x: own.time, y: own.signal, name: chosen?.ion ? `m/z ${chosen.ion}` : words.run, mode: "lines", line: { color: COLOURS[0], width: 1.3 } },
    { x: steps(({ start, end }) => [start, start, end, end]), y: steps(({ start, end, baseline }) => [signalAt(start), ...baseline, signalAt(end)]),
      mode: "lines", line: { color: "#566270", width: 1 }, showlegend: false, hoverinfo: "skip" },
  ];
  const labels = (list, color, height) => list.filter((each) => each.name).sort((a, b) => b.area - a.area).slice(0, plot.clientWidth < 600 ? 4 : 14).map((each) => ({
    x: each.rt, text: each.name, showarrow: false, font: { size: 10, color }, yanchor: "bottom", ...(view ? {} : { textangle: -90 }), ...height(each),
  }));
  const annotations = labels(shown, "#1d2733", (each) => ({ y: signalAt(each.rt) }));
  if (standard && $("#overlay").checked) {
    traces.push({ x: standard.time, y: standard.signal, name: words.gas, yaxis: "y2", mode: "lines", hoverinfo: "skip", line: { color: COLOURS[1], width: 1, dash: "dot" } });
    if (view) annotations.push(...labels(words.standard.peaks.filter(isShown), COLOURS[1], () => ({ yref: "paper", y: 0.95 })));
  }
  const range = (from, to) => [from - 0.06 * (to - from), to + 0.25 * (to - from)];
  if (chosen) {
    const inside = own.time.filter((each) => chosen.start < each && each < chosen.end), [y0, y1] = chosen.baseline;
    traces.push({ x: [chosen.start, chosen.start, ...inside, chosen.end, chosen.end], y: [y0, ...[chosen.start, ...inside, chosen.end].map(signalAt), y1],
      fill: "toself", fillcolor: "#d9940040", mode: "none", showlegend: false, hoverinfo: "skip" });
  }
  const shapes = chosen ? [{ type: "line", x0: chosen.start, x1: chosen.end, y0: chosen.baseline[0], y1: chosen.baseline[1], line: { color: RED, width: 3 } }] : [];
  return draw(plot, traces, {
    dragmode: "zoom", hovermode: "x", showlegend: true, shapes, annotations,
    xaxis: axis({ range: [first, last], fixedrange: false, hoverformat: ".3f", title: { text: words.axis, standoff: 4 } }),
    yaxis: axis({ range: range(low, high), title: { text: own.unit.replace(/[<>]/g, ""), standoff: 4 } }),
    yaxis2: axis({ overlaying: "y", side: "right", showgrid: false, tickmode: "auto", visible: traces.some((each) => each.yaxis), range: standard && range(Math.min(...standard.signal), Math.max(...standard.signal)) }),
  }, { edits: { shapePosition: !!editor }, doubleClick: false });
}

function list() {
  const amount = (id) => changes.find((each) => each.compound === id)?.after ?? words.values[id];
  $("#peaks tbody").replaceChildren(...peaks.map((each) => {
    const name = element("button", { className: "linkish", onclick: () => choose(each, around(each)) }, each.name || "–");
    return Object.assign(row([element("span", {}, name), short(amount(each.compound)), each.rt.toFixed(3), short(each.area), short(each.height)]), { ariaCurrent: each === chosen ? "true" : null });
  }));
  const current = $("#peaks [aria-current]");
  if (current) $("#table").scrollTop = current.offsetTop - $("#table").clientHeight / 2;
  $$("[data-keeps]").forEach((link) => (link.search = new URLSearchParams({ id: new URL(link.href).searchParams.get("id"), compound: chosen?.compound ?? words.compound })));
  if (!editor) return;
  $("#peak").disabled = !chosen;
  const fields = chosen ? { ...chosen, low: chosen.baseline[0], high: chosen.baseline[1] } : {};
  for (const field of $("#peak").elements) if (field.name) field.value = field.type === "number" && chosen ? Number(fields[field.name].toPrecision(7)) : fields[field.name] ?? "";
  $("#changes").hidden = !changes.length;
  $("#changes tbody").replaceChildren(...changes.map((each) => row([each.name, change(each), each.basis_title])));
  $("#undo").disabled = $("#save").disabled = !undone.length;
  $("#apply").disabled = !Object.keys(renamed()).length;
}

async function choose(peak, span = view) {
  [chosen, view] = [peak ?? null, span];
  const query = new URLSearchParams({ ...(view && { first: view[0], last: view[1] }), ...(chosen?.ion && { ion: chosen.ion }) }), load = ++loads;
  list();
  try {
    const traces = await Promise.all([words.id, words.standard?.id].map((id) => id && api("GET", `/chromatograms/${id}/trace?${query}`)));
    if (load !== loads) return;
    [own, standard] = traces;
    await paint();
    plot.dataset.shown = chosen?.compound ?? "";
  } catch (problem) {
    say(problem.message);
  }
}

const sent = (list) => list.map(({ start, end, baseline, compound, ion }) => ({ start, end, baseline, compound, ion }));
// `make` gives the new peaks, and the one of them to stay at.
const edit = (make) => busy(editor, async () => {
  const [next, kept] = make();
  try {
    const answer = await api("POST", `${route}/previews`, { peaks: sent(next) });
    undone.push([peaks, changes, chosen]);
    ({ peaks, changes } = answer);
    chosen = peaks.find((each) => kept && each.start === kept.start && each.end === kept.end && each.ion == kept.ion) ?? null;
  } finally {
    list();
    await paint();
  }
});
const instead = (...made) => [[...peaks.filter((each) => each !== chosen), ...made], made[0]];

// A bound that two peaks share moves for both.
function reshape(start, end, baseline) {
  const moved = peaks.map((each) => each === chosen || each.ion != chosen.ion ? each
    : each.end === chosen.start && each.start < start ? { ...each, end: start, baseline: [each.baseline[0], baselineAt(each, start)] }
    : each.start === chosen.end && end < each.end ? { ...each, start: end, baseline: [baselineAt(each, end), each.baseline[1]] } : each);
  const made = { ...chosen, start, end, baseline };
  return [moved.map((each) => (each === chosen ? made : each)), made];
}

// By compound, where its peak now is: those that the instrument gave another peak, saved or not, or else the chosen one.
function renamed() {
  const moved = peaks.filter((each) => each.compound && !words.original.some((was) => was.compound === each.compound && was.start < each.rt && each.rt < was.end));
  return Object.fromEntries((moved.length ? moved : chosen?.compound ? [chosen] : []).map((each) => [each.compound, each.rt]));
}

function leave(answer) {
  isLeaving = true;
  location.assign(answer.evaluation ? `quality/${answer.evaluation}` : `?${new URLSearchParams({ id: words.id, compound: chosen?.compound ?? "" })}`);
}

if (editor) {
  $("#peak").onchange = ({ target }) => target.type === "number" && !target.value ? list() : edit(() => {
    const { start, end, low, high } = Object.fromEntries([...$("#peak").elements].map((each) => [each.name, each === target ? Number(each.value) : null]));
    if (target.name !== "compound") return reshape(start ?? chosen.start, end ?? chosen.end, [low ?? chosen.baseline[0], high ?? chosen.baseline[1]]);
    // The peak that had this name gets the chosen one's, which mends a swap in one step.
    const compound = target.value || null, made = { ...chosen, compound };
    return [peaks.map((each) => (each === chosen ? made : compound && each.compound === compound ? { ...each, compound: chosen.compound } : each)), made];
  });
  $("#split").onclick = () => edit(() => {
    const inside = own.time.map((time, at) => ({ time, y: own.signal[at] })).filter(({ time }) => chosen.start < time && time < chosen.end);
    const depth = (at) => Math.min(...[inside.slice(0, at), inside.slice(at + 1)].map((side) => Math.max(...side.map(({ y }) => y)))) - inside[at].y;
    const depths = inside.map((_, at) => depth(at)), deepest = Math.max(...depths);
    const cut = deepest > 0.01 * chosen.height ? inside[depths.indexOf(deepest)].time : (chosen.rt + chosen.end) / 2, level = baselineAt(chosen, cut);
    const halves = [{ ...chosen, end: cut, baseline: [chosen.baseline[0], level] }, { ...chosen, start: cut, baseline: [level, chosen.baseline[1]] }];
    const [main, rest] = chosen.rt < cut ? halves : halves.reverse();
    return instead(main, { ...rest, compound: null });
  });
  $("#merge").onclick = () => edit(() => {
    const next = peaks.find((each) => each.rt > chosen.rt && each.ion == chosen.ion) ?? chosen, last = next.end > chosen.end ? next : chosen;
    const [all, made] = instead({ ...chosen, end: last.end, baseline: [chosen.baseline[0], last.baseline[1]], compound: chosen.compound ?? next.compound });
    return [all.filter((each) => each !== next), made];
  });
  $("#remove").onclick = () => edit(() => instead());
  $("#add").onclick = () => edit(() => {
    const [first, last] = view ?? own.span, middle = (first + last) / 2, widths = peaks.map((each) => each.end - each.start).sort((a, b) => a - b);
    const half = (widths[widths.length >> 1] ?? (last - first) / 10) / 2, alike = peaks.filter((each) => each.ion == chosen?.ion);
    const start = Math.max(middle - half, ...alike.map((each) => each.end).filter((each) => each < middle));
    const end = Math.min(middle + half, ...alike.map((each) => each.start).filter((each) => each > middle));
    const made = { start, end, baseline: null, ion: chosen?.ion, compound: words.names[words.compound] && !peaks.some((each) => each.compound === words.compound) ? words.compound : null };
    return [[...peaks, made], made];
  });
  $("#undo").onclick = () => (([peaks, changes, chosen] = undone.pop()), choose(chosen));
  $("#reason form").onsubmit = (event) => {
    event.preventDefault();
    busy(event.target, async () => leave(await api("POST", `${route}/integrations`, { peaks: sent(peaks), reason: event.target.elements.reason.value, seen: words.seen })));
  };
  const form = $("#windows form");
  let tried;
  const correction = () => {
    const { start, end, window } = form.elements, half = Number(window.value);
    return { start: start.value, end: end.value, windows: Object.fromEntries(Object.entries(renamed()).map(([id, rt]) => [id, [rt - half, rt + half]])) };
  };
  $("#apply").onclick = () => {
    if (changes.some((each) => each.after && !(each.compound in renamed()))) return say(words.unsaved);
    $("#named").textContent = Object.entries(renamed()).map(([id, rt]) => `${words.names[id]} ${rt.toFixed(3)} min`).join(" · ");
    [$("#tried").hidden, $("#lost").hidden, tried] = [true, true, null];
    open($("#windows"));
  };
  $("#try").onclick = () => busy(form, async () => {
    const asked = correction(), answer = await api("POST", `${route}/window-previews`, asked);
    [$("#tried").hidden, tried] = [false, { asked: JSON.stringify(asked), seen: answer.seen }];
    $("#tried tbody").replaceChildren(...answer.changes.map((each) => row([clock(each.time), each.name, change(each)])));
    const lost = new Set(answer.changes.filter((each) => each.before && !each.after).map((each) => each.name));
    Object.assign($("#lost"), { hidden: !lost.size, textContent: fill(words.lost, { names: [...lost].join(" · ") }) });
    if (!answer.changes.length) throw new Error(words.none);
  });
  form.onsubmit = (event) => {
    event.preventDefault();
    busy(form, async () => {
      if (tried?.asked !== JSON.stringify(correction())) throw new Error(words.first);
      leave(await api("POST", `${route}/window-corrections`, { ...correction(), reason: form.elements.reason.value, seen: tried.seen }));
    });
  };
  addEventListener("beforeunload", (event) => undone.length && !isLeaving && event.preventDefault());
}

$("#whole").onclick = () => choose(chosen, null);
$("#overlay")?.addEventListener("change", paint);
// A compound without a peak is looked for where the standard has it.
const wanted = peaks.find((each) => each.compound === words.compound), place = wanted ?? words.standard?.peaks.find((each) => each.compound === words.compound);
await choose(wanted, place ? around(place) : null);
plot.on("plotly_click", ({ points: [{ x }] }) => {
  const under = peaks.filter((each) => each.start <= x && x <= each.end).sort((a, b) => (b.ion == chosen?.ion) - (a.ion == chosen?.ion) || a.end - a.start - (b.end - b.start));
  if (under.length) choose(under[0], view ?? around(under[0]));
});
plot.on("plotly_relayout", (moved) => {
  if ("xaxis.range[0]" in moved) return choose(chosen, [moved["xaxis.range[0]"], moved["xaxis.range[1]"]]);
  if (!Object.keys(moved).some((key) => key.startsWith("shapes[0]"))) return;
  const { x0, y0, x1, y1 } = plot.layout.shapes[0], [[start, low], [end, high]] = [[x0, y0], [x1, y1]].sort((a, b) => a[0] - b[0]);
  edit(() => reshape(start, end, [low, high]));
});
