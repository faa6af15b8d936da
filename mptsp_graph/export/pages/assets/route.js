// What the reader has picked. Every source is restyled from its columns for all days and vehicles.
const picked = { day: null, vehicle: null };
const plain = {};
const slider = document.getElementById("scenario");
const caption = document.getElementById("caption");
const allDaysCaption = caption.textContent;

function model(name) {
  return Bokeh.documents.map((doc) => doc.get_model_by_name(name)).find(Boolean);
}

function isPicked(vehicle) {
  return picked.vehicle === null || vehicle === picked.vehicle;
}

// Each style has a value for a path driven on the day, for an idle one, and for another vehicle's.
function restylePaths(name, styles) {
  if (!plain[name]) return;
  const { vehicle, leg, path } = plain[name];
  const columns = { ...plain[name] };
  for (const [column, [driven, idle, other]] of Object.entries(styles)) {
    columns[column] = plain[name][column].map((usual, row) => {
      if (!isPicked(vehicle[row])) return other;
      if (!picked.day) return usual;
      return picked.day.taken[leg[row]] === path[row] ? driven : idle;
    });
  }
  model(name).data = columns;
}

// The rows of the stops' source that some of these visits are at.
function pinsOf(visits) {
  return new Set(visits.filter(({ vehicle }) => isPicked(vehicle)).map(({ pin }) => pin));
}

function restyleStops() {
  const stops = { ...plain.stops };
  const shown = pinsOf(data.visits);
  stops.alpha = stops.x.map((_, row) => (picked.vehicle === null || shown.has(row) ? 1 : 0.15));
  if (picked.day) {
    const late = pinsOf(Object.keys(picked.day.late).map((visit) => data.visits[visit]));
    const restyled = (column, style) => column.map((usual, row) => (stops.served[row] ? style(row) : usual));
    stops.risk = stops.risk.map((_, row) => (late.has(row) ? 2 : 0));
    stops.fill = restyled(stops.fill, (row) => data.fills[stops.risk[row]]);
    stops.ink = restyled(stops.ink, (row) => data.inks[stops.risk[row]]);
    if (data.names.length === 1) stops.colour = restyled(stops.colour, () => data.ink);
  }
  stops.dot = stops.colour.map((colour, row) => (stops.risk[row] ? data.fills[2] : colour));
  model("stops").data = withNumbers(stops, model("map"));
}

function redraw() {
  const { day, vehicle } = picked;
  const driven = Math.max(...(plain.paths?.width ?? []));
  restylePaths("paths", { width: [driven, 1.5, 1.5], alpha: [1, 0.2, 0.12] });
  restylePaths("arrows", { alpha: [1, 0, 0] });
  restyleStops();
  showArrivals(day, plain.paths);
  model("day").setv({ visible: Boolean(day), location: day ? (day.places[vehicle] ?? Math.max(...day.places)) : 0 });
  caption.textContent = day ? describe(day, vehicle) : allDaysCaption;
}

function pickDay(place) {
  slider.value = place;
  picked.day = data.days[place - 1] ?? null;
  redraw();
}

// Moves the view to hold these coordinates, true to scale, and no closer than `least` across.
function frame(xs, ys, least) {
  const map = model("map");
  const ends = (values) => values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);
  const [[left, right], [bottom, top]] = [ends(xs), ends(ys)];
  const across = Math.max((right - left) / map.inner_width, (top - bottom) / map.inner_height, least / map.inner_width);
  lookAt((left + right) / 2, (bottom + top) / 2, 1.15 * across);
}

function lookAt(x, y, perPixel) {
  const map = model("map");
  for (const [range, middle, pixels] of [[map.x_range, x, map.inner_width], [map.y_range, y, map.inner_height]]) {
    range.have_updated_interactively = true;
    range.setv({ start: middle - (perPixel * pixels) / 2, end: middle + (perPixel * pixels) / 2 });
  }
}

// Once the view has been moved, Bokeh stretches it when the window changes shape.
function followView() {
  const { x_range: x, y_range: y, inner_width: width, inner_height: height } = model("map");
  const [across, up] = [(x.end - x.start) / width, (y.end - y.start) / height];
  if (x.have_updated_interactively && Math.abs(across / up - 1) > 0.01) {
    lookAt((x.start + x.end) / 2, (y.start + y.end) / 2, Math.max(across, up));
  }
  restyleStops();
  showScale();
}

function showScale() {
  const { x_range: x, inner_width: width } = model("map");
  const perPixel = (data.metresPerUnit * (x.end - x.start)) / width;
  if (!perPixel) return;
  const power = 10 ** Math.floor(Math.log10(140 * perPixel));
  const metres = power * [5, 2, 1].find((times) => times * power <= 140 * perPixel);
  const bar = document.getElementById("scale");
  bar.textContent = metres < 1000 ? `${+metres.toPrecision(1)} m` : `${metres / 1000} km`;
  bar.style.width = `${metres / perPixel}px`;
}

function pickVehicle(vehicle) {
  picked.vehicle = vehicle;
  document.querySelector(".route").classList.toggle("picked", vehicle !== null);
  document.querySelectorAll("#vehicles button").forEach((button, index) => button.setAttribute("aria-pressed", index === vehicle));
  document.querySelectorAll("#itinerary table").forEach((table, index) => (table.hidden = !isPicked(index)));
  const colour = document.querySelectorAll("#vehicles tbody tr")[vehicle ?? 0].style.getPropertyValue("--vehicle");
  document.getElementById("map-key").style.setProperty("--vehicle", colour);
  document.getElementById("all-vehicles").disabled = vehicle === null;
  const lists = vehicle !== null ? "this vehicle's list" : data.names.length > 1 ? "the stop lists" : "the stop list";
  document.getElementById("print").textContent = `Print ${lists}`;
  const [{ stops, paths }, shown] = [plain, pinsOf(data.visits)];
  const along = (axis) => [
    ...stops[axis].filter((_, row) => vehicle === null || shown.has(row)),
    ...(paths?.[`${axis}s`] ?? []).flatMap((line, row) => (paths.usual[row] && isPicked(paths.vehicle[row]) ? [...line] : [])),
  ];
  frame(along("x"), along("y"), data.span / 20);
  showSpread(vehicle);
  redraw();
}

function goToPin(row) {
  if (picked.vehicle !== null && !pinsOf(data.visits).has(row)) pickVehicle(null);
  frame([plain.stops.x[row]], [plain.stops.y[row]], data.span / Math.max(4, Math.sqrt(rows.length) / 2));
  document.getElementById("map").scrollIntoView({ block: "nearest" });
}

// The live map cannot be laid out again in time for the paper, so a copy of it is printed.
function copyMapForPaper() {
  const { canvas } = Bokeh.index.find_one(model("map")).export("png");
  const copy = Object.assign(document.getElementById("printed-map"), { width: canvas.width, height: canvas.height });
  copy.getContext("2d").drawImage(canvas, 0, 0);
}

function listen() {
  for (const name of ["paths", "arrows", "stops"]) plain[name] = model(name)?.data;
  slider.addEventListener("input", () => pickDay(slider.value));
  document.querySelectorAll("#vehicles tbody tr").forEach((row, vehicle) => {
    row.addEventListener("click", () => pickVehicle(picked.vehicle === vehicle ? null : vehicle));
  });
  document.getElementById("all-vehicles")?.addEventListener("click", () => pickVehicle(null));
  rows.forEach((row, visit) => row.addEventListener("click", () => goToPin(data.visits[visit].pin)));
  document.querySelectorAll("#left-out tr").forEach((row, index) => row.addEventListener("click", () => goToPin(data.leftOut[index])));
  for (const button of document.querySelectorAll("#riskiest button")) {
    button.addEventListener("click", () => {
      goToPin(data.visits[button.value].pin);
      if (document.querySelector("aside").offsetHeight) rows[button.value].scrollIntoView({ block: "center" });
    });
  }
  document.getElementById("print").addEventListener("click", () => window.print());
  window.addEventListener("beforeprint", () => {
    pickDay(0); // A driver needs the usual times, and not those of the day being replayed.
    Bokeh.index.find_one(model("map")).paint();
    copyMapForPaper();
  });
  let pending;
  const map = model("map");
  for (const { change } of [map.x_range, map.y_range, map.properties.inner_width, map.properties.inner_height]) {
    change.connect(() => {
      clearTimeout(pending);
      pending = setTimeout(followView, 80);
    });
  }
  followView();
}

drawn.then(listen);
