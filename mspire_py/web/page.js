"use strict";
const figures = JSON.parse(document.getElementById("figures").textContent);
document.querySelectorAll(".chart").forEach((place, at) => {
  const {data, layout} = figures[at];
  Plotly.newPlot(place, data, layout, {displaylogo: false, responsive: true, modeBarButtons: [["toImage", "resetScale2d"]]});
  place.style.height = `${layout.height}px`;
});
