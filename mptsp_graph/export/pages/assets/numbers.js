// Finds a free place for the number of each stop in view, again after every zoom.
const BADGE = 21;
const PIXELS_A_BADGE = 2600;
const ALWAYS_NUMBERED = 60;

// The spot itself, then ever wider rings around it.
function* spotsAround(x, y) {
  yield [x, y];
  for (let ring = 1; ; ring += 1) {
    for (let step = 0; step < 8 * ring; step += 1) {
      const [angle, radius] = [(2 * Math.PI * step) / (8 * ring), ((ring + 1) * BADGE) / 2];
      yield [x + radius * Math.cos(angle), y + radius * Math.sin(angle)];
    }
  }
}

// Points that have room keep their place. The others take the nearest that is free and in view.
function placesApart(points, width, height) {
  const taken = [];
  const within = (place, size) => place >= BADGE / 2 && place <= size - BADGE / 2;
  const claim = ([x, y]) =>
    within(x, width) && within(y, height) && taken.every(([a, b]) => Math.hypot(x - a, y - b) > BADGE) && taken.push([x, y]);
  const places = points.map((point) => (claim(point) ? point : null));
  return places.map((place, row) => {
    if (place) return place;
    for (const spot of spotsAround(...points[row])) {
      if (claim(spot)) return spot;
      if (Math.hypot(spot[0] - points[row][0], spot[1] - points[row][1]) > width + height) return points[row];
    }
  });
}

// Badges would hide the routes if most of them had to leave their stops.
function areCrowded(points) {
  const kept = [];
  for (const [x, y] of points) if (kept.every(([a, b]) => Math.hypot(x - a, y - b) > BADGE)) kept.push([x, y]);
  return kept.length < 0.6 * points.length;
}

// The rows that have no other stop in their own square of a badge's size, or in the eight around it.
function standingAlone(rows, pixel) {
  const square = (row, across = 0, up = 0) => String(pixel(row).map((at, axis) => Math.floor(at / BADGE) + (axis ? up : across)));
  const counts = new Map();
  for (const row of rows) counts.set(square(row), (counts.get(square(row)) ?? 0) + 1);
  const around = (row) => [-1, 0, 1].flatMap((across) => [-1, 0, 1].map((up) => counts.get(square(row, across, up)) ?? 0));
  return rows.filter((row) => around(row).reduce((a, b) => a + b) === 1);
}

// On a crowded map one stop in every few is numbered, and those at risk, alone or late.
// The order is the same on every day, so that the badges hold still during a replay.
function numberedRows(stops, inView, pixel, room) {
  const oneIn = (step) => inView.filter((row) => stops.number[row] % step === 0);
  const fits = (rows, step) =>
    rows.length <= ALWAYS_NUMBERED / Math.min(step, 2) || (rows.length <= room && !areCrowded(rows.map(pixel)));
  const every = data.numberingSteps.find((step) => fits(oneIn(step), step)) ?? data.numberingSteps.at(-1);
  const riskiest = (risk) => inView.filter((row) => risk[row]).sort((a, b) => risk[b] - risk[a]).slice(0, ALWAYS_NUMBERED / 3);
  const depots = inView.filter((row) => !stops.number[row]);
  const leftOut = inView.filter((row) => data.leftOut.includes(row)).slice(0, ALWAYS_NUMBERED / 3);
  const rows = [depots, leftOut, riskiest(plain.stops.risk), oneIn(every), standingAlone(inView, pixel), riskiest(stops.risk)].flat();
  return { every, rows: [...new Set(rows)] };
}

function withNumbers(stops, map) {
  const [width, height, left, bottom] = [map.inner_width, map.inner_height, map.x_range.start, map.y_range.start];
  const [perX, perY] = [(map.x_range.end - left) / width, (map.y_range.end - bottom) / height];
  const pixel = (row) => [(stops.x[row] - left) / perX, (stops.y[row] - bottom) / perY];
  const inView = [...stops.x.keys()].filter((row) => {
    const [x, y] = pixel(row);
    return stops.alpha[row] === 1 && x >= 0 && x <= width && y >= 0 && y <= height;
  });
  const { every, rows } = numberedRows(stops, inView, pixel, (width * height) / PIXELS_A_BADGE);
  const columns = { ...stops };
  for (const name of ["badge_x", "badge_y", "size", "halo", "text"]) columns[name] = [...stops[name]];
  placesApart(rows.map(pixel), width, height).forEach(([x, y], place) => {
    const row = rows[place];
    columns.badge_x[row] = left + x * perX;
    columns.badge_y[row] = bottom + y * perY;
    columns.size[row] = BADGE;
    columns.halo[row] = stops.risk[row] && BADGE + 7 * stops.risk[row];
    columns.text[row] = stops.mark[row];
  });
  const remedy = picked.vehicle === null && data.names.length > 1 ? "Zoom in, or pick a vehicle." : "Zoom in for the others.";
  document.getElementById("numbering").textContent = every > 1 ? `One stop in ${every} is numbered. ${remedy}` : "";
  return columns;
}
