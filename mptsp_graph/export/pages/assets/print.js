// Paper gets the whole of the picked routes and their usual times, wherever the screen has been moved to.

async function copyMapForPaper() {
  const { day } = picked;
  const { x, y, perPixelX } = currentView();
  picked.day = null;
  fitRoutes();
  restyleMap();

  // Bokeh would take in the new columns and paint them only after the browser has printed.
  const map = model("map");
  await Promise.all(map.renderers.map((renderer) => Bokeh.index.find_one(renderer).set_data?.()));
  Bokeh.index.find_one(map).paint();
  copyPlot(map, document.getElementById("printed-map"));

  picked.day = day;
  lookAt(x, y, perPixelX);
  restyleMap();
}

function listenForPrinting() {
  document.getElementById("print").addEventListener("click", async () => {
    // While `print()` runs, nothing that `beforeprint` awaits can finish. So the copy is made first.
    await copyMapForPaper();
    window.print();
  });
  const moreAtRisk = document.querySelector("#riskiest details") ?? {};
  let wasOpen;
  window.addEventListener("beforeprint", () => {
    wasOpen = moreAtRisk.open;
    moreAtRisk.open = true;
    showDayInList(null);
    copyMapForPaper();
  });
  window.addEventListener("afterprint", () => {
    moreAtRisk.open = wasOpen;
    showDayInList(picked.day);
  });
}
