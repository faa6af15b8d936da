// The part of the map that is in view, and its scale bar.
const VIEW_MARGIN = 1.15;
const LONGEST_SCALE_BAR = 140; // In pixels.

// The middle of the view, and the map's units in a pixel along each axis.
function currentView() {
  const { x_range: xRange, y_range: yRange, inner_width: width, inner_height: height } = model("map");
  return {
    x: (xRange.start + xRange.end) / 2,
    y: (yRange.start + yRange.end) / 2,
    perPixelX: (xRange.end - xRange.start) / width,
    perPixelY: (yRange.end - yRange.start) / height,
  };
}

function lookAt(x, y, perPixel) {
  const map = model("map");
  const centre = (range, middle, pixels) => {
    range.have_updated_interactively = true; // Otherwise Bokeh fits the range to the data again.
    range.setv({ start: middle - (perPixel * pixels) / 2, end: middle + (perPixel * pixels) / 2 });
  };
  centre(map.x_range, x, map.inner_width);
  centre(map.y_range, y, map.inner_height);
}

function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

// Moves the view to hold these coordinates, true to scale, and at least `leastWidth` across.
function fitView(xs, ys, leastWidth) {
  const { inner_width: width, inner_height: height } = model("map");
  const [left, right] = extent(xs);
  const [bottom, top] = extent(ys);
  const perPixel = Math.max((right - left) / width, (top - bottom) / height, leastWidth / width);
  lookAt((left + right) / 2, (bottom + top) / 2, VIEW_MARGIN * perPixel);
}

// Shows all the stops and usual paths of the picked vehicle, or of the whole plan.
function fitRoutes() {
  const { stops, paths } = original;
  const pins = pinsOf(data.visits);
  const isStopShown = (_, row) => picked.vehicle === null || pins.has(row);
  const isPathShown = (_, row) => paths.usual[row] && isPicked(paths.vehicle[row]);
  const coordinates = (ofStops, ofPaths = []) => [
    ...ofStops.filter(isStopShown),
    ...ofPaths.filter(isPathShown).flatMap((line) => [...line]),
  ];
  fitView(coordinates(stops.x, paths?.xs), coordinates(stops.y, paths?.ys), data.span / 20);
}

// The more stops a plan has, the closer the view gets to one.
function fitStop(pin) {
  const zoom = Math.max(4, Math.sqrt(data.visits.length) / 2);
  fitView([original.stops.x[pin]], [original.stops.y[pin]], data.span / zoom);
}

// Once the view has been moved, Bokeh stretches it when the window changes shape.
function keepTrueToScale() {
  const { x, y, perPixelX, perPixelY } = currentView();
  const isStretched = Math.abs(perPixelX / perPixelY - 1) > 0.01;
  if (isStretched && model("map").x_range.have_updated_interactively) {
    lookAt(x, y, Math.max(perPixelX, perPixelY));
  }
}

function showScaleBar() {
  const metresPerPixel = data.metresPerUnit * currentView().perPixelX;
  if (!metresPerPixel) return;
  const mostMetres = LONGEST_SCALE_BAR * metresPerPixel;
  const power = 10 ** Math.floor(Math.log10(mostMetres));
  const metres = power * [5, 2, 1].find((factor) => factor * power <= mostMetres);
  const bar = document.getElementById("scale");
  bar.textContent = metres < 1000 ? `${Number(metres.toPrecision(1))} m` : `${metres / 1000} km`;
  bar.style.width = `${metres / metresPerPixel}px`;
}

// Calls `react` once the view has stopped moving or changing size.
function whenViewSettles(react) {
  const map = model("map");
  let timer;
  for (const watched of [map.x_range, map.y_range, map.properties.inner_width, map.properties.inner_height]) {
    watched.change.connect(() => {
      clearTimeout(timer);
      timer = setTimeout(react, 80);
    });
  }
}
