// Draws the page, and ties the table to the brushes and the tick boxes.

const table = new TrialTable(document.getElementById("trials"));
const parallel = new ParallelCoordinates(document.getElementById("parallel"), select);
const boxes = [...document.querySelectorAll("#kinds input")];
const clear = document.getElementById("clear");

function select() {
  const kinds = new Set(boxes.filter((box) => box.checked).map((box) => box.value));
  const { brushed, ranked } = parallel;
  const rows = ranked.filter(
    (row) => kinds.has(statusOf(row)) && brushed.every((axis) => axis.admits(row)),
  );
  parallel.show(rows);
  table.show(rows);
  clear.disabled = !brushed.length && kinds.size === boxes.length;
  const ranges = brushed.map((axis) => axis.describeBrush()).join("; ");
  document.getElementById("selection").textContent = [
    clear.disabled ? "" : `Selected: ${count(rows.length)} of ${count(ranked.length)}`,
    clear.disabled ? "" : `${ranges && `, with ${ranges}`}. `,
    rows.length > MAX_LINES ? `Lines are drawn for an even sample of the ${count(rows.length)}.` : "",
  ].join("");
}

boxes.forEach((box) => box.addEventListener("change", select));
clear.addEventListener("click", () => {
  parallel.axes.forEach((axis) => axis.setBrush(null));
  boxes.forEach((box) => (box.checked = true));
  select();
});

select();
document.querySelectorAll("[data-objective]").forEach(drawProgress);
document.querySelectorAll("[data-roles]").forEach(drawScatter);
document.querySelectorAll("[data-fit]").forEach(drawFit);
