// The traffic page's controls.

// The streets are drawn once for each scale of colours, and the renderer has the scale's title as its name.
function showScale(title) {
  for (const key of document.querySelectorAll(".key")) {
    key.hidden = key.dataset.scale !== title;
    model(key.dataset.scale).visible = !key.hidden;
  }
}

function copyPlotsForPaper() {
  for (const canvas of document.querySelectorAll("canvas.printed")) {
    copyPlot(model(canvas.dataset.plot), canvas);
  }
}

drawn.then(() => {
  for (const choice of document.querySelectorAll("input[name=scale]")) {
    choice.addEventListener("change", () => showScale(choice.value));
  }
  showScale(document.querySelector("input[name=scale]:checked").value);
  window.addEventListener("beforeprint", copyPlotsForPaper);
});
