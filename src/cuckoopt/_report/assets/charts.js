// The charts that Plotly draws: trials against two columns, and a calibration's curves.

const CONFIG = { displayModeBar: false, responsive: true, showTips: false };
const MAX_MARKS = 1500; // of each kind in a chart; more make the page slow to open
const MAX_CHOICE_TICKS = 12;
const MARKERS = {
  failed: { symbol: "x-thin", size: 6, line: { width: 1.3, color: data.colours.failed } },
  "out of bounds": { symbol: "square-open", size: 6 },
  infeasible: { symbol: "circle-open", size: 6 },
  feasible: { size: 6, opacity: 0.6 },
  "on the front": { size: 8 },
  best: { symbol: "star", size: 16, line: { width: 1, color: "white" } },
  start: { symbol: "diamond-open", size: 12, line: { width: 1.5 } },
};

// Plotly reads a few HTML tags in any text.
const inert = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
const shortened = (text, length) =>
  [...text].length > length ? `${[...text].slice(0, length - 1).join("")}…` : text;

function chartAxis(title, options = {}) {
  return {
    title: { text: inert(shortened(title, 40)), standoff: 8 },
    automargin: true,
    exponentformat: "e",
    gridcolor: "#eceff2",
    zeroline: false,
    ...options,
  };
}

function columnAxis({ name, labels, scale, whole }) {
  if (labels) {
    const every = Math.ceil(labels.length / MAX_CHOICE_TICKS);
    const tickvals = [...labels.keys()].filter((index) => index % every === 0);
    const ticktext = tickvals.map((index) => inert(shortened(labels[index], 16)));
    return chartAxis(name, { tickvals, ticktext, range: [-0.5, labels.length - 0.5] });
  }
  const [low, high] = [scale.low, scale.high].map((end) => (scale.log ? Math.log10(end) : end));
  const margin = 0.04 * (high - low);
  const range = [low - margin, high + margin];
  if (scale.log) return chartAxis(name, { type: "log", range, minorloglabels: "complete" });
  if (!whole) return chartAxis(name, { range });
  return chartAxis(name, { range, tickformat: ",d", ...(high - low < 8 && { dtick: 1 }) });
}

function drawChart(target, traces, layout) {
  const { fontFamily, color } = getComputedStyle(document.body);
  const common = {
    font: { family: fontFamily, size: 12, color },
    margin: { l: 10, r: 10, t: 10, b: 10 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", align: "left" },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must scroll
  };
  Plotly.react(target, traces, { ...common, ...layout }, CONFIG);
}

function clamped({ values, scale }, row) {
  return Math.min(Math.max(values[row], scale.low), scale.high);
}

function hoverText(row, columns) {
  const lines = [...columns, ...withRole("reason")]
    .filter((column) => formatCell(column, row))
    .map((column) => inert(shortened(`${column.name}: ${formatCell(column, row)}`, 60)));
  return [`<b>${trialName(row)}</b>`, ...lines].join("<br>");
}

// Steps of the golden ratio spread evenly, yet can't keep step with a population.
const sampled = (rows) =>
  rows.filter((_, place) => (place * 0.618034) % 1 < MAX_MARKS / rows.length);

// Trials with no y, such as failures, line up above the chart if `strip` is set.
function trialTraces(x, y, strip) {
  return Object.entries(MARKERS).flatMap(([name, marker]) => {
    const own = name === "start" ? data.starts : allRows.filter((row) => statusOf(row) === name);
    const above = strip && name === "failed";
    const placed = (row) => !Number.isNaN(x.values[row]) && (above || !Number.isNaN(y.values[row]));
    const every = own.filter(placed);
    const rows = sampled(every);
    if (!rows.length) return [];
    const crowded = rows.length > 1000 ? { size: 3.5 } : {};
    return {
      name: rows.length < every.length ? `${name} (a sample of ${count(rows.length)})` : name,
      mode: "markers",
      marker: { color: data.colours[name], ...marker, ...crowded },
      x: rows.map((row) => clamped(x, row)),
      y: rows.map((row) => (above ? 0 : clamped(y, row))),
      yaxis: above ? "y2" : "y",
      hoverinfo: "text",
      hovertext: rows.map((row) => hoverText(row, [x, y])),
    };
  });
}

function drawProgress(target) {
  const [order] = withRole("order");
  const objective = objectives[target.dataset.objective];
  const traces = trialTraces(order, objective, true);
  const layout = { xaxis: columnAxis(order), yaxis: columnAxis(objective) };
  if (traces.some((trace) => trace.yaxis === "y2")) {
    layout.yaxis.domain = [0, 0.93];
    layout.yaxis2 = { domain: [0.94, 1], visible: false, fixedrange: true };
  }
  if (objective.record.x.length) {
    const line = { shape: "hv", color: data.colours.best, width: 2 };
    traces.push({ ...objective.record, name: "best so far", mode: "lines", line, hoverinfo: "skip" });
  }
  drawChart(target, traces, layout);
}

// Two menus choose the columns.
function drawScatter(figure) {
  const columns = withRole(...figure.dataset.roles.split(" ")).filter((column) => column.scale);
  const menus = [...figure.querySelectorAll("select")];
  const draw = () => {
    const [y, x] = menus.map((menu) => columns[menu.selectedIndex]);
    const layout = { xaxis: columnAxis(x), yaxis: columnAxis(y) };
    drawChart(figure.querySelector(".chart"), trialTraces(x, y, false), layout);
  };
  for (const menu of menus) {
    menu.append(...columns.map((column) => new Option(column.name)));
    menu.selectedIndex = Math.max(0, columns.findIndex(({ name }) => name === menu.dataset.first));
    menu.addEventListener("change", draw);
  }
  draw();
}

function drawFit(target) {
  const fit = data.fits[target.dataset.fit];
  const styles = {
    data: { mode: "markers", marker: { color: data.colours.start, size: 5, opacity: 0.7 } },
    start: { mode: "lines", line: { color: data.colours.infeasible, dash: "dash", width: 1.5 } },
    best: { mode: "lines", line: { color: data.colours.best, width: 2 } },
  };
  const { x, residuals } = fit.series;
  const traces = Object.keys(styles).filter((kind) => kind in fit.series).map((kind) => {
    const name = kind === "data" ? inert(shortened(fit.measured, 40)) : kind;
    return { ...styles[kind], name, x, y: fit.series[kind], hoverinfo: "x+y" };
  });
  const yaxis = chartAxis(fit.name, { zeroline: !fit.measured, zerolinecolor: data.colours.start });
  const layout = { xaxis: chartAxis(fit.along), yaxis };
  if (residuals) {
    const marker = { color: data.colours.feasible, size: 5 };
    const look = { mode: "markers", marker, showlegend: false, hoverinfo: "x+y" };
    traces.push({ ...look, x, y: residuals, yaxis: "y2" });
    const below = { domain: [0, 0.26], nticks: 6, zeroline: true, zerolinecolor: data.colours.start };
    layout.yaxis2 = chartAxis("residual", below);
    yaxis.domain = [0.32, 1];
    layout.xaxis.anchor = "y2";
  }
  drawChart(target, traces, layout);
}
