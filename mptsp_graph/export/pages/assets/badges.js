// Chooses which stops in view show their number, and finds each badge a free place. Points are [x, y] in pixels.
const BADGE_SIZE = 21;
const HALO_PER_RISK_LEVEL = 7;
const AREA_PER_BADGE = 2600; // In square pixels. More badges than that would hide the routes.
const ALWAYS_NUMBERED = 60; // Up to this many stops in view all get a badge.
const MOST_HIGHLIGHTED = 20; // On a crowded map, of the stops at risk and of those left out.
const LEAST_SHARE_WITH_ROOM = 0.6;

function distance([x1, y1], [x2, y2]) {
  return Math.hypot(x1 - x2, y1 - y2);
}

function isClearOf(others, point) {
  return others.every((other) => distance(point, other) > BADGE_SIZE);
}

// Points on ever wider rings around a centre, up to a radius.
function* ringsAround([x, y], widestRadius) {
  for (let ring = 1; ring * BADGE_SIZE < 2 * widestRadius; ring += 1) {
    const radius = ((ring + 1) * BADGE_SIZE) / 2;
    for (let step = 0; step < 8 * ring; step += 1) {
      const angle = (2 * Math.PI * step) / (8 * ring);
      yield [x + radius * Math.cos(angle), y + radius * Math.sin(angle)];
    }
  }
}

// Points that have room keep their place. The others take the nearest that is free and in view.
function placeApart(points, width, height) {
  const taken = [];
  const isWithin = (position, size) => position >= BADGE_SIZE / 2 && position <= size - BADGE_SIZE / 2;
  const take = (point) => {
    const isFree = isWithin(point[0], width) && isWithin(point[1], height) && isClearOf(taken, point);
    if (isFree) taken.push(point);
    return isFree;
  };
  const hasRoom = points.map(take);
  return points.map((point, index) => {
    if (hasRoom[index]) return point;
    for (const nearby of ringsAround(point, width + height)) {
      if (take(nearby)) return nearby;
    }
    return point;
  });
}

// Badges would hide the routes if many of them had to leave their stops.
function areCrowded(points) {
  const withRoom = [];
  for (const point of points) {
    if (isClearOf(withRoom, point)) withRoom.push(point);
  }
  return withRoom.length < LEAST_SHARE_WITH_ROOM * points.length;
}

// The rows that have no other stop in their cell of a badge-sized grid, or in the eight around it.
function isolatedRows(rows, pointOf) {
  const cell = (row, across = 0, up = 0) => {
    const [x, y] = pointOf(row);
    return `${Math.floor(x / BADGE_SIZE) + across},${Math.floor(y / BADGE_SIZE) + up}`;
  };
  const counts = new Map();
  for (const row of rows) counts.set(cell(row), (counts.get(cell(row)) ?? 0) + 1);
  return rows.filter((row) => {
    const cells = [-1, 0, 1].flatMap((across) => [-1, 0, 1].map((up) => cell(row, across, up)));
    return cells.reduce((sum, key) => sum + (counts.get(key) ?? 0), 0) === 1;
  });
}

// On a crowded map, one stop in `step` is numbered, and those that are at risk, isolated or late.
// The late ones come last, so that the other badges hold still during a replay.
function rowsToNumber(stops, inView, pointOf, mostBadges) {
  const oneIn = (step) => inView.filter((row) => stops.number[row] % step === 0);
  const fits = (step) => {
    const rows = oneIn(step);
    if (rows.length <= (step === 1 ? ALWAYS_NUMBERED : ALWAYS_NUMBERED / 2)) return true;
    return rows.length <= mostBadges && !areCrowded(rows.map(pointOf));
  };
  const step = data.numberingSteps.find(fits) ?? data.numberingSteps.at(-1);
  const riskiest = (risks) =>
    inView
      .filter((row) => risks[row])
      .sort((a, b) => risks[b] - risks[a])
      .slice(0, MOST_HIGHLIGHTED);
  const depots = inView.filter((row) => !stops.number[row]);
  const leftOut = inView.filter((row) => data.leftOut.includes(row)).slice(0, MOST_HIGHLIGHTED);
  const rows = new Set([
    ...depots,
    ...leftOut,
    ...riskiest(original.stops.risk),
    ...oneIn(step),
    ...isolatedRows(inView, pointOf),
    ...riskiest(stops.risk),
  ]);
  return { step, rows: [...rows] };
}

function showNumberingHint(step) {
  const canPick = isSeveralVehicles && picked.vehicle === null;
  const remedy = canPick ? "Zoom in, or pick a vehicle." : "Zoom in for the others.";
  document.getElementById("numbering").textContent = step > 1 ? `One stop in ${step} is numbered. ${remedy}` : "";
}

// Returns the stops' columns with the badges for the current view filled in.
function withBadges(stops) {
  const { x_range: xRange, y_range: yRange, inner_width: width, inner_height: height } = model("map");
  const { perPixelX, perPixelY } = currentView();
  const pointOf = (row) => [(stops.x[row] - xRange.start) / perPixelX, (stops.y[row] - yRange.start) / perPixelY];
  const inView = [...stops.x.keys()].filter((row) => {
    const [x, y] = pointOf(row);
    return stops.alpha[row] === 1 && x >= 0 && x <= width && y >= 0 && y <= height;
  });
  const { step, rows } = rowsToNumber(stops, inView, pointOf, (width * height) / AREA_PER_BADGE);
  showNumberingHint(step);

  const columns = { ...stops };
  for (const name of ["badge_x", "badge_y", "size", "halo", "text"]) columns[name] = [...stops[name]];
  placeApart(rows.map(pointOf), width, height).forEach(([x, y], index) => {
    const row = rows[index];
    columns.badge_x[row] = xRange.start + x * perPixelX;
    columns.badge_y[row] = yRange.start + y * perPixelY;
    columns.size[row] = BADGE_SIZE;
    columns.halo[row] = stops.risk[row] ? BADGE_SIZE + HALO_PER_RISK_LEVEL * stops.risk[row] : 0;
    columns.text[row] = stops.mark[row];
  });
  return columns;
}
