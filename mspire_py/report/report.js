"use strict";
const data = JSON.parse(document.getElementById("data").textContent);

// A report may have hundreds of figures. Those in view are drawn first, and the rest one by one.
const undrawn = new Map([...document.querySelectorAll(".chart")].map((place, at) => [place, data.figures[at]]));

function draw(place) {
  const figure = undrawn.get(place);
  if (!undrawn.delete(place)) return;
  for (const trace of figure.data.filter((each) => each.type === "heatmap")) {
    trace.text = trace.meta.rows.map((row) => trace.meta.columns.map((column) => `${row}, ${column}`));
  }
  const buttons = [["toImage", "resetScale2d"]];
  Plotly.newPlot(place, figure.data, figure.layout, {displaylogo: false, modeBarButtons: buttons});
}

function drawNext() {
  if (!undrawn.size) return;
  draw(undrawn.keys().next().value);
  setTimeout(drawNext, 20);
}

const watcher = new IntersectionObserver((seen) => seen.forEach((each) => each.isIntersecting && draw(each.target)));
for (const [place, figure] of undrawn) {
  place.style.height = `${figure.layout.height}px`;
  watcher.observe(place);
}
drawNext();
addEventListener("beforeprint", () => {
  document.querySelectorAll("details").forEach((each) => (each.open = true));
  [...undrawn.keys()].forEach(draw);
});

function showProteins(box, {rows: coded, total}) {
  const rows = coded.map(([name, ...numbers]) => [...data.proteinNames[name], ...numbers]);
  const [search, body, note, more] = ["input", "tbody", "span", ".more"].map((each) => box.querySelector(each));
  const headings = [...box.querySelectorAll("th")];
  const count = (number) => number.toLocaleString("en");
  let limit = 15;

  function fill() {
    const wanted = search.value.trim().toLowerCase();
    const found = rows.filter((row) => `${row[0]} ${row[1]}`.toLowerCase().includes(wanted));
    body.replaceChildren();
    for (const row of found.slice(0, limit)) {
      const line = body.insertRow();
      row.forEach((value, at) => Object.assign(line.insertCell(), {textContent: value, className: headings[at].className}));
    }
    const cut = rows.length < total ? ` Only the best ${count(rows.length)} of ${count(total)} are in this page; protein_groups.tsv has all.` : "";
    note.textContent = `${count(Math.min(limit, found.length))} of ${count(found.length)} groups.${cut}`;
    more.hidden = limit >= found.length;
  }

  headings.forEach((heading, at) => heading.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    headings.forEach((each) => each.removeAttribute("aria-sort"));
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    rows.sort((a, b) => sign * (at < 2 ? a[at].localeCompare(b[at]) : a[at] - b[at]));
    fill();
  }));
  search.addEventListener("input", fill);
  more.addEventListener("click", () => { limit *= 5; fill(); });
  fill();
}

document.querySelectorAll(".proteins").forEach((box, at) => showProteins(box, data.proteinTables[at]));
