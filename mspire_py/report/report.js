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

// A cell is a text, a number, or what it sorts by and its text. The first cells that are texts are searched.
function showRows(box, rows, total, noun, file, choose) {
  const [search, body, note, more] = ["input", "tbody", "span", ".more"].map((each) => box.querySelector(each));
  const headings = [...box.querySelectorAll("th")];
  const count = (number) => number.toLocaleString("en");
  const part = (cell, at) => (Array.isArray(cell) ? cell[at] : cell);
  let limit = choose ? 10 : 15;
  headings.forEach((heading, at) => (heading.hidden = !rows.some((row) => (part(row[at], 1) ?? "") !== "")));

  function fill() {
    const wanted = search.value.trim().toLowerCase();
    const found = rows.filter((row) => row.filter((cell) => typeof cell === "string").join(" ").toLowerCase().includes(wanted));
    body.replaceChildren();
    for (const row of found.slice(0, limit)) {
      const line = body.insertRow();
      row.forEach((cell, at) => Object.assign(line.insertCell(), {textContent: part(cell, 1), className: headings[at].className, hidden: headings[at].hidden}));
      if (!choose) continue;
      line.tabIndex = 0;
      line.addEventListener("focus", () => choose(row));
    }
    const cut = rows.length < total ? ` Only the best ${count(rows.length)} of ${count(total)} are in this page; ${file} has all.` : "";
    note.textContent = `${count(Math.min(limit, found.length))} of ${count(found.length)} ${noun}.${cut}`;
    more.hidden = limit >= found.length;
    if (choose && found.length) choose(found[0]);
  }

  headings.forEach((heading, at) => heading.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    headings.forEach((each) => each.removeAttribute("aria-sort"));
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    rows.sort((a, b) => sign * (typeof a[at] === "string" ? a[at].localeCompare(b[at]) : part(a[at], 0) - part(b[at], 0)));
    fill();
  }));
  search.addEventListener("input", fill);
  more.addEventListener("click", () => { limit *= 5; fill(); });
  fill();
}

function showValues(box, {samples, values, offsets}, [protein, gene, contrast]) {
  const [logs, transferred] = values[protein];
  const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  const conditions = [...new Set(samples.map(([, condition]) => condition))].sort();
  const members = conditions.map((name) => [...samples.keys()].filter((at) => samples[at][1] === name));
  const traces = members.map((own, place) => ({
    x: own.map((_, at) => place + 0.5 * ((at + 0.5) / own.length - 0.5)),
    y: own.map((at) => (logs[at] === null ? null : logs[at] - offsets[contrast][at])),
    hovertext: own.map((at) => plain(samples[at][0])),
    hoverinfo: "text+y",
    mode: "markers",
    marker: {color: "#0072B2", size: 9, symbol: own.map((at) => (transferred.includes(at) ? "circle-open" : "circle"))},
  }));
  const ticktext = members.map((own, at) => `${plain(conditions[at])}<br>${own.filter((each) => logs[each] !== null).length} of ${own.length} samples`);
  box.querySelector("h4").textContent = gene ? `${gene} (${protein})` : protein;
  Plotly.react(box.querySelector(".values"), traces, {
    xaxis: {tickvals: [...conditions.keys()], ticktext, range: [-0.5, conditions.length - 0.5], zeroline: false, showgrid: false, automargin: true},
    yaxis: {title: {text: "log2 intensity"}, zeroline: false},
    showlegend: false,
    height: 260,
    margin: {t: 15, r: 15, b: 45, l: 60},
    font: {family: "system-ui, sans-serif", size: 13},
  }, {displayModeBar: false});
}

document.querySelectorAll(".proteins").forEach((box, at) => {
  const {rows, total} = data.proteinTables[at];
  showRows(box, rows.map(([name, ...numbers]) => [...data.proteinNames[name], ...numbers]), total, "groups", "protein_groups.tsv");
});
document.querySelectorAll(".changes").forEach((box, at) => {
  const own = data.changes[at];
  showRows(box, own.rows, own.total, "rows", "differential.tsv", (row) => showValues(box, own, row));
});
