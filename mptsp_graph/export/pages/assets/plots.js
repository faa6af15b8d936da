// Access to the page's Bokeh plots.

// The plot, renderer or data source that the Python code gave this name.
function model(name) {
  return Bokeh.documents.map((doc) => doc.get_model_by_name(name)).find(Boolean);
}

// Copies a plot to a plain canvas. Bokeh cannot lay a plot out again in time for printing, but a canvas scales.
function copyPlot(plot, target) {
  const { canvas } = Bokeh.index.find_one(plot).export("png");
  target.width = canvas.width;
  target.height = canvas.height;
  target.getContext("2d").drawImage(canvas, 0, 0);
}
