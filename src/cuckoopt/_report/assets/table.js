// The table of trials, a page at a time.

const PAGE_LENGTH = 20;

class TrialTable {
  sorting = null;
  page = 0;

  constructor(section) {
    this.columns = data.columns.filter((column) => column.role !== "order");
    this.body = section.querySelector("tbody");
    this.position = section.querySelector(".position");
    [this.back, this.forward] = section.querySelectorAll(".pager button");
    this.back.addEventListener("click", () => this.turnTo(this.page - 1));
    this.forward.addEventListener("click", () => this.turnTo(this.page + 1));
    this.headings = this.columns.map((column) => {
      const button = element("button", { onclick: () => this.sortBy(column) }, column.name);
      return element("th", { className: column.labels ? "text" : "", title: column.name }, button);
    });
    section.querySelector("thead tr").append(...this.headings);
  }

  show(rows) {
    this.rows = this.sorting ? [...rows].sort(byColumn(...this.sorting)) : rows;
    this.turnTo(0);
  }

  sortBy(column) {
    const direction = this.sorting?.[0] === column ? -this.sorting[1] : 1;
    this.sorting = [column, direction];
    this.headings.forEach((heading) => (heading.ariaSort = null));
    const heading = this.headings[this.columns.indexOf(column)];
    heading.ariaSort = direction > 0 ? "ascending" : "descending";
    this.show(this.rows);
  }

  turnTo(page) {
    const first = page * PAGE_LENGTH;
    const rows = this.rows.slice(first, first + PAGE_LENGTH);
    const last = first + rows.length;
    this.page = page;
    this.body.replaceChildren(...rows.map((row) => this.line(row)));
    this.position.textContent = last
      ? `${count(first + 1)} to ${count(last)} of ${count(this.rows.length)}`
      : "No trial is selected.";
    this.back.disabled = page === 0;
    this.forward.disabled = last === this.rows.length;
  }

  line(row) {
    const cells = this.columns.map((column) => {
      const text = formatCell(column, row);
      const title = column.labels || !text ? text : String(column.values[row]);
      return element("td", { className: column.labels ? "text" : "", title }, text);
    });
    return element("tr", { className: statusOf(row) === "best" ? "best" : "" }, ...cells);
  }
}
