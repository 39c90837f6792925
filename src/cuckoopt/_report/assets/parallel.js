// Parallel coordinates, on a plain canvas. Plotly's own need WebGL, which a browser without a
// graphics card, as on a remote desktop, can't be relied on to have.

const MAX_LINES = 1500;
const MAX_AXIS_TICKS = 10;
const LEAST_DRAG = 0.01; // of an axis; anything shorter is a click

// From 0 at the foot of the column's axis to 1 at its head.
function heightOf({ low, high, log }, value) {
  const share = log
    ? Math.log(Math.max(value, low) / low) / (Math.log(high) - Math.log(low))
    : (value - low) / (high - low);
  return Math.min(Math.max(share, 0), 1);
}

function valueAt({ low, high, log }, height) {
  return log ? low ** (1 - height) * high ** height : low + height * (high - low);
}

function ticksOf({ labels, scale, digits }) {
  if (!labels) return scale.ticks.map((value) => [value, formatNumber(value, digits)]);
  const every = Math.ceil(labels.length / MAX_AXIS_TICKS);
  return [...labels.entries()].filter(([index]) => index % every === 0);
}

class Axis {
  brush = null;

  constructor(column, onBrush) {
    this.column = column;
    this.heights = column.values.map((value) => heightOf(column.scale, value));
    this.band = element("div", { className: "brush", hidden: true });
    this.track = element("div", { className: "track" }, this.band);
    for (const [value, text] of ticksOf(column)) {
      const tick = element("span", { className: "tick", title: text }, text);
      tick.style.bottom = `${100 * heightOf(column.scale, value)}%`;
      this.track.append(tick);
    }
    const name = element("div", { className: "name", title: column.name }, column.name);
    this.element = element("div", { className: `axis ${column.role}` }, name, this.track);
    this.track.addEventListener("pointerdown", (event) => this.drag(event, onBrush));
  }

  drag(press, onBrush) {
    const heightAt = ({ clientY }) => {
      const { bottom, height } = this.track.getBoundingClientRect();
      return Math.min(Math.max((bottom - clientY) / height, 0), 1);
    };
    const from = heightAt(press);
    const follow = (event) => {
      const ends = [from, heightAt(event)].sort((a, b) => a - b);
      this.setBrush(ends[1] - ends[0] < LEAST_DRAG ? null : ends);
      onBrush();
    };
    this.track.setPointerCapture(press.pointerId);
    this.track.onpointermove = this.track.onpointerup = follow;
    this.track.onlostpointercapture = () => (this.track.onpointermove = this.track.onpointerup = null);
  }

  setBrush(ends) {
    this.brush = ends;
    this.band.hidden = !ends;
    if (!ends) return;
    this.band.style.bottom = `${100 * ends[0]}%`;
    this.band.style.top = `${100 * (1 - ends[1])}%`;
  }

  admits(row) {
    return this.brush[0] <= this.heights[row] && this.heights[row] <= this.brush[1];
  }

  describeBrush() {
    const { name, labels, scale, digits } = this.column;
    const [low, high] = this.brush.map((height) => valueAt(scale, height));
    if (labels) return `${name} in {${labels.slice(Math.ceil(low), Math.floor(high) + 1).join(", ")}}`;
    const [from, to] = [low, high].map((value) => formatNumber(value, digits - 3));
    if (this.brush[0] === 0) return `${name} up to ${to}`;
    return this.brush[1] === 1 ? `${name} from ${from} up` : `${name} from ${from} to ${to}`;
  }
}

class ParallelCoordinates {
  constructor(target, onBrush) {
    const columns = [withRole("objective"), withRole("output"), withRole("parameter")].flat();
    this.axes = columns.filter(({ scale }) => scale).map((column) => new Axis(column, onBrush));
    this.backdrop = element("canvas", { className: "backdrop" });
    this.canvas = element("canvas");
    target.append(this.backdrop, this.canvas, ...this.axes.map((axis) => axis.element));
    this.rows = this.ranked = [...allRows].sort(byMerit);
    const feasible = this.ranked.filter((row) => statusOf(row) === "feasible");
    this.places = new Map(feasible.map((row, place) => [row, place / feasible.length]));
    new ResizeObserver(() => {
      this.draw(this.backdrop, this.ranked);
      this.draw(this.canvas, this.rows);
    }).observe(target);
  }

  get brushed() {
    return this.axes.filter((axis) => axis.brush);
  }

  // The rows come best first.
  show(rows) {
    this.rows = rows;
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw(this.canvas, rows));
  }

  draw(canvas, rows) {
    const box = canvas.getBoundingClientRect();
    canvas.width = box.width * devicePixelRatio;
    canvas.height = box.height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const tracks = this.axes.map((axis) => axis.track.getBoundingClientRect());
    const every = Math.ceil(rows.length / MAX_LINES);
    const drawn = rows.filter((_, place) => place % every === 0).reverse();
    for (const row of drawn) {
      Object.assign(pen, this.styleOf(row, drawn.length));
      pen.beginPath();
      let joined = false;
      tracks.forEach(({ left, width, bottom, height }, index) => {
        const y = bottom - box.top - height * this.axes[index].heights[row];
        pen[joined ? "lineTo" : "moveTo"](left + width / 2 - box.left, y); // a canvas ignores NaN
        joined = !Number.isNaN(y);
      });
      pen.stroke();
    }
  }

  styleOf(row, lines) {
    const status = statusOf(row);
    const strokeStyle = data.colours[status];
    if (status === "best") return { strokeStyle, lineWidth: 3, globalAlpha: 1 };
    const opacity = Math.min(0.9, 6 / Math.sqrt(lines));
    const place = objectives.length !== 1 ? 0.7 : this.places.get(row);
    const strength = { feasible: 1 - 0.75 * place, "on the front": 1 }[status] ?? 0.5;
    return { strokeStyle, lineWidth: 1, globalAlpha: opacity * strength };
  }
}
