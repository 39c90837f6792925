// The trials, as payload.py packs them, and how their values are written.

const data = JSON.parse(document.getElementById("data").textContent);
for (const column of data.columns) {
  const bytes = Uint8Array.from(atob(column.values), (character) => character.charCodeAt(0));
  column.values = new Float64Array(bytes.buffer);
}

const withRole = (...roles) => data.columns.filter((column) => roles.includes(column.role));
const [ids] = withRole("id");
const [statuses] = withRole("status");
const objectives = withRole("objective");
const allRows = Array.from(ids.values.keys());

const statusOf = (row) => statuses.labels[statuses.values[row]];
const trialName = (row) => (ids.values[row] >= 0 ? `Trial ${ids.values[row]}` : "An added point");
const count = (number) => number.toLocaleString("en");

function formatNumber(value, digits) {
  if (Number.isNaN(value)) return "";
  if (!Number.isFinite(value)) return value > 0 ? "inf" : "-inf";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const plain = size === 0 || (size >= 1e-3 && size < 10 ** Math.max(6, digits));
  return plain ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

function formatCell(column, row) {
  const value = column.values[row];
  if (column.labels) return column.labels[value] ?? "";
  return column.whole && Number.isFinite(value) ? String(value) : formatNumber(value, column.digits);
}

// Missing values go last, whichever the direction.
function byColumn({ values }, direction) {
  return (a, b) =>
    Number.isNaN(values[a]) - Number.isNaN(values[b]) || direction * (values[a] - values[b]) || 0;
}

function byMerit(a, b) {
  const [first] = objectives.length ? objectives : withRole("order");
  return statuses.values[a] - statuses.values[b] || byColumn(first, first.sign)(a, b);
}

// Text goes in as text, never as markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
