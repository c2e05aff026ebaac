"use strict";
// Draws the panels that invscat/report/charts describes. All that they show was computed there.
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const charts = [];
let marked = null;

function bytesOf(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

function unpacked(id) {
  const stream = new Blob([bytesOf(document.getElementById(id).textContent)]).stream();
  return new Response(stream.pipeThrough(new DecompressionStream("gzip"))).text();
}

const rounded = value => (typeof value !== "number" ? value ?? "" : isFinite(value) ? +value.toPrecision(7) : "");
const titleOf = axis => axis?.title?.text ?? "";
const unitOf = axis => /\(([^,)]*)[^)]*\)$/.exec(titleOf(axis))?.[1] ?? "";
const yAxisOf = (trace, layout) => layout[trace.yaxis === "y2" ? "yaxis2" : "yaxis"];
// Labels are escaped for plotly, which reads markup in them.
const unescaped = text => text.replace(/&(lt|gt|amp);/g, (_, name) => ({ lt: "<", gt: ">", amp: "&" })[name]);

// The echo along one coordinate, through the sample that is nearest to the sliders. The one that `moved` must match.
function cut(samples, traces, state, layout, moved) {
  const along = samples.axes[samples.along[state.along ?? 0]], columns = samples.columns;
  const others = along.is_scattered ? [] : samples.axes.filter(axis => axis !== along && !axis.is_scattered);
  let anchor = 0, least = Infinity;
  for (let row = 0; row < columns.noise.length; row++) {
    let distance = 0;
    for (const axis of others) distance += Math.abs(axis.index[row] - state[axis.name]) * (axis.name === moved ? 1e6 : 1);
    if (distance < least) [anchor, least] = [row, distance];
  }
  for (const axis of others) state[axis.name] = axis.index[anchor];
  const rows = [...columns.noise.keys()].filter(row => others.every(axis => axis.index[row] === state[axis.name]));
  rows.sort((a, b) => along.index[a] - along.index[b]);
  const { form, title } = samples.forms[state.form ?? 0];
  const shown = ([re, im]) =>
    ({ db: 20 * Math.log10(Math.hypot(re, im)), linear: Math.hypot(re, im), phase: (Math.atan2(im, re) * 180) / Math.PI, real: re })[form];
  const at = (name, row) => [columns[name][row], columns[name + "_imag"]?.[row] ?? 0];
  const x = rows.map(row => along.values[along.index[row]]);
  const data = traces.filter(trace => !(form === "phase" && trace.meta.has_no_phase)).map(trace => {
    const { of, less, part } = trace.meta;
    const y = rows.map(row => {
      const value = at(of, row).map((number, i) => number - (less ? at(less, row)[i] : 0));
      const result = part === undefined ? shown(value) : value[part] / columns.noise[row];
      return isFinite(result) ? result : null;
    });
    return { ...trace, x, y };
  });
  for (const shape of layout.shapes) shape.visible = !shape.name || shape.name === along.name;
  if (!moved || moved === "along") layout.xaxis = { ...layout.xaxis, title: { text: along.title }, autorange: true };
  if (!moved || moved === "along" || moved === "form")
    layout.yaxis = { ...layout.yaxis, title: { text: title }, autorange: true, autorangeoptions: { clipmin: form === "db" ? samples.floor_db : null } };
  return { data, hidden: samples.axes.filter(axis => !others.includes(axis)).map(axis => axis.name) };
}

async function drawPanel(box, panel, moved) {
  const inputs = all("input, select", box), state = Object.fromEntries(inputs.map(input => [input.name, +input.value]));
  let hidden = [];
  for (const [number, div] of all(".chart", box).entries()) {
    const chart = panel.charts[number], layout = div.layout ?? structuredClone(chart.layout);
    let data = chart.traces.filter(trace => Object.entries(trace.meta?.when ?? {}).every(([name, value]) => state[name] === value));
    if (panel.samples) ({ data, hidden } = cut(panel.samples, data, state, layout, moved));
    if (chart.titles) for (const [axis, text] of Object.entries(chart.titles[state.choice ?? 0])) layout[axis] = { ...layout[axis], title: { text }, autorange: true };
    if (layout.xaxis) layout.xaxis.unifiedhovertitle = { text: `%{x${layout.xaxis.type === "category" ? "" : ":.6~g"}} ${unitOf(layout.xaxis)}` };
    data = data.map(trace => ({
      hovertemplate: trace.hoverinfo ? "" : `%{y:.4~g} ${unitOf(yAxisOf(trace, layout))}${trace.name ? "" : "<extra></extra>"}`,
      ...trace,
      ...(trace.type === "heatmap" && "depth" in state && { zmin: trace.zmax - panel.depths_db[state.depth] }),
    }));
    const buttons = layout.scene ? ["tableRotation", "pan3d", "zoom3d", "resetCameraLastSave3d"] : ["zoom2d", "pan2d", "autoScale2d"];
    // A narrow view stands back, so that all of the antenna is in it.
    if (layout.scene && !div.layout) for (const key of "xyz") layout.scene.camera.eye[key] = chart.layout.scene.camera.eye[key] *= Math.max(1, 520 / div.clientWidth);
    await Plotly.react(div, data, layout, { responsive: true, displaylogo: false, showTips: false, doubleClick: "autosize", modeBarButtons: [buttons] });
  }
  for (const [number, input] of inputs.entries()) {
    input.value = state[input.name];
    input.parentElement.hidden = hidden.includes(input.name);
    input.ariaValueText = input.nextElementSibling.value = panel.options[number][input.value];
  }
}

// Marks one element, or none, in every table and chart.
function mark(name) {
  if (name === marked) return;
  marked = name;
  for (const row of all("[data-element]")) {
    const box = row.closest(".table");
    if (row.classList.toggle("marked", row.dataset.element === name) && !box.matches(":hover, :focus-within"))
      box.scrollTop += row.getBoundingClientRect().top - box.getBoundingClientRect().top - box.clientHeight / 2;
  }
  for (const { div, chart } of charts.filter(one => one.chart.marks)) {
    const places = Object.hasOwn(chart.marks, name) ? chart.marks[name] : [];
    const axes = div.layout.scene ? ["x", "y", "z"] : ["x", "y"];
    Plotly.restyle(div, Object.fromEntries(axes.map((axis, i) => [axis, [Array.from(places[i] ?? [null])]])), div.data.length - 1);
  }
}

// The series that are shown: side by side where they share their x, and otherwise one after the other.
function rowsOf({ data, layout }) {
  const shown = data.filter(trace => !trace.meta?.is_decoration && trace.visible !== "legendonly"), [first] = shown;
  if (!first) return [[]];
  const across = titleOf(layout.xaxis), up = trace => titleOf(yAxisOf(trace, layout));
  if (first.type === "heatmap") {
    const cells = first.z.flatMap((row, j) => Array.from(row, (level, i) => [first.x[i], first.y[j], level]));
    return [[across, up(first), first.colorbar.title.text], ...cells];
  }
  const [keys, titles] = layout.scene ? [["x", "y", "z"], ["x", "y", "z"].map(key => titleOf(layout.scene[key + "axis"]))]
    : layout.polar ? [["theta", "r"], layout.meta] : [["x", "y"], [across, up(first)]];
  const series = shown.flatMap(trace => {
    const name = trace.meta?.name ?? trace.name ?? "", own = { trace, name, columns: keys.map(key => trace[key]) };
    const edge = (words, sign, sizes) => ({ trace, name: `${name} ${words}`, columns: [trace.x, Array.from(trace.y, (y, i) => y + sign * sizes[i])] });
    return trace.error_y ? [own, edge("low", -1, trace.error_y.arrayminus), edge("high", 1, trace.error_y.array)] : [own];
  });
  const x = series[0].columns[0];
  if (keys.length === 2 && series.every(one => String(one.columns[0]) === String(x))) {
    const header = series.map(one => `${one.name.trim()}: ${layout.polar ? titles[1] : up(one.trace)}`.replace(/^: /, ""));
    return [[titles[0], ...header], ...Array.from(x, (value, i) => [value, ...series.map(one => one.columns[1][i])])];
  }
  const points = series.flatMap(({ trace, name, columns }) => Array.from(columns[0], (_, i) => [[name, trace.customdata?.[i]].join(" ").trim(), ...columns.map(column => column[i])]));
  return [["Series", ...titles], ...points.filter(row => rounded(row[1]) !== "")];
}

function save(div, caption, format) {
  const filename = caption.split(/[.:,]/)[0].toLowerCase().replace(/[^a-z0-9]+/g, "-").slice(0, 50);
  if (format === "png") return Plotly.downloadImage(div, { format, filename, scale: 2, width: null, height: null });
  // An apostrophe keeps a spreadsheet from taking text for a formula.
  const quoted = text => `"${unescaped(text).replace(/(^|[,;\t])(?=[\s"]*[-+=@])/g, "$1'").replaceAll('"', '""')}"`;
  const lines = rowsOf(div).map(row => row.map(cell => (typeof cell === "string" ? quoted(cell) : rounded(cell))).join());
  const link = Object.assign(document.createElement("a"), { download: filename + ".csv" });
  link.href = URL.createObjectURL(new Blob(["\ufeff", lines.join("\n"), "\n"], { type: "text/csv" }));
  link.click();
}

function pressed(div, chart, event) {
  const { layout } = div, [right, up] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key] ?? [0, 0];
  const zoom = { "+": 0.7, "=": 0.7, "-": 1 / 0.7 }[event.key] ?? 1, step = { ",": -1, ".": 1 }[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey || !(right || up || step || zoom !== 1 || event.key === "0")) return;
  event.preventDefault();
  if (step) {
    const [header, ...every] = rowsOf(div), [low, high] = layout.xaxis?.range ?? [];
    const rows = every.filter(row => !(row[0] < Math.min(low, high) || row[0] > Math.max(low, high)));
    const row = rows[(div.marker = ((div.marker ?? -1) + step + rows.length) % rows.length || 0)] ?? [];
    const texts = row.map((cell, i) => `${header[i]} ${typeof cell === "number" && i ? rounded(+cell.toPrecision(4)) : rounded(cell)}`);
    div.parentElement.querySelector(".readout").value = unescaped(texts.join("; "));
    if (layout.hovermode === "x unified") Plotly.Fx.hover(div, { xval: row[0] });
  } else if (layout.scene) {
    const { x, y, z } = (event.key === "0" ? chart.layout : layout).scene.camera.eye, distance = zoom * Math.hypot(x, y, z);
    const turn = Math.atan2(y, x) + right / 6, tilt = Math.max(-1.5, Math.min(1.5, Math.atan2(z, Math.hypot(x, y)) + up / 6));
    const eye = { x: distance * Math.cos(tilt) * Math.cos(turn), y: distance * Math.cos(tilt) * Math.sin(turn), z: distance * Math.sin(tilt) };
    Plotly.relayout(div, { "scene.camera.eye": eye });
  } else if (!layout.polar) {
    const moved = ([low, high], shift) => [-1, 1].map(side => (low + high) / 2 + (high - low) * ((side * zoom) / 2 + shift / 8));
    const ranges = { "xaxis.range": moved(layout.xaxis.range, right) };
    if (up || layout.hovermode !== "x unified") ranges["yaxis.range"] = moved(layout.yaxis.range, up);
    Plotly.relayout(div, event.key === "0" ? { "xaxis.autorange": true, "yaxis.autorange": true } : ranges);
  }
}

function shareZoom(source, divs) {
  const ranges = ({ layout }) => String([layout.xaxis.range, layout.yaxis.range].flat().map(end => end.toPrecision(5)));
  if (divs.isBusy) return;
  divs.isBusy = true;
  const { xaxis, yaxis } = source.layout, others = divs.filter(div => ranges(div) !== ranges(source));
  Promise.all(others.map(div => Plotly.relayout(div, { "xaxis.range": [...xaxis.range], "yaxis.range": [...yaxis.range] }))).finally(() => (divs.isBusy = false));
}

function sortBy(button) {
  const head = button.parentElement, body = head.closest("table").tBodies[0], sign = head.ariaSort === "ascending" ? -1 : 1;
  const key = row => JSON.parse(row.dataset.keys)[head.cellIndex];
  const order = (a, b) => (a === "") - (b === "") || sign * (typeof a === "number" ? a - b : a.localeCompare(b, "en", { numeric: true }));
  for (const cell of head.parentElement.cells) cell.ariaSort = cell !== head ? null : sign > 0 ? "ascending" : "descending";
  body.append(...[...body.rows].sort((a, b) => order(key(a), key(b))));
}

function distanceFromView(box) {
  const { top, bottom } = box.getBoundingClientRect();
  return Math.max(0, top - innerHeight, -bottom);
}

async function drawAll() {
  const [library, text] = await Promise.all(["library", "charts"].map(unpacked));
  document.head.append(Object.assign(document.createElement("script"), { textContent: library }));
  const panels = JSON.parse(text, (_, value) => (value?.float32 === undefined ? value : new Float32Array(bytesOf(value.float32).buffer)));
  // The panel nearest to the view is drawn next. All are drawn in the end, since printing cannot wait for them.
  const waiting = new Map(all(".panel").map((box, number) => [box, panels[number]]));
  while (waiting.size) {
    const box = [...waiting.keys()].reduce((a, b) => (distanceFromView(b) < distanceFromView(a) ? b : a));
    const panel = waiting.get(box), divs = all(".chart", box);
    waiting.delete(box);
    if (panel.charts.some(chart => chart.flat) && !document.createElement("canvas").getContext("webgl"))
      panel.charts = panel.charts.map(chart => chart.flat ?? chart);
    // One panel that fails leaves the others to be drawn.
    if (!(await drawPanel(box, panel).then(() => true, console.error))) continue;
    box.addEventListener("input", event => drawPanel(box, panel, event.target.name));
    for (const [index, div] of divs.entries()) {
      const chart = panel.charts[index];
      charts.push({ div, chart });
      div.addEventListener("keydown", event => pressed(div, chart, event));
      for (const button of all("[data-save]", div.parentElement)) button.onclick = () => save(div, div.ariaLabel, button.dataset.save);
      if (panel.shares_zoom) div.on("plotly_relayout", () => shareZoom(div, divs));
      // Marking redraws the chart, which must not happen inside its own event.
      if (chart.marks) div.on("plotly_hover", ({ points }) => setTimeout(() => mark(points[0].customdata ?? marked)));
      if (chart.marks) div.onpointerleave = () => mark(null);
    }
    // The page stays responsive while the rest is drawn.
    await new Promise(setTimeout);
  }
}

for (const button of all(".sort")) button.onclick = () => sortBy(button);
for (const row of all("[data-element]")) {
  row.onpointerenter = row.onfocus = () => mark(row.dataset.element);
  row.onpointerleave = row.onblur = () => mark(null);
}
// A print lays the page out at another width, and does not wait for the charts to follow by themselves.
matchMedia("print").onchange = () => charts.forEach(({ div }) => Plotly.relayout(div, { width: null, autosize: true }));
(document.getElementById("library") ? drawAll() : Promise.resolve()).then(() => (document.body.dataset.ready = "true"));
