// Restyles the map's paths and stops for the picked day and vehicle.
const LATE = 2; // The highest level of risk.
const FADED = 0.15;

// `styles` gives a column's value for a path that is `driven` on the day, an `unused` one, and an `otherVehicle`'s.
function restylePaths(sourceName, styles) {
  const paths = original[sourceName];
  if (!paths) return;
  const columns = { ...paths };
  for (const [column, { driven, unused, otherVehicle }] of Object.entries(styles)) {
    columns[column] = paths[column].map((usual, row) => {
      if (!isPicked(paths.vehicle[row])) return otherVehicle;
      if (!picked.day) return usual;
      return pathTaken(picked.day, paths.leg[row]) === paths.path[row] ? driven : unused;
    });
  }
  model(sourceName).data = columns;
}

function restyleStops() {
  const stops = { ...original.stops };
  const pins = pinsOf(data.visits);
  stops.alpha = stops.x.map((_, row) => (picked.vehicle === null || pins.has(row) ? 1 : FADED));
  if (picked.day) {
    // On one day a stop is late or it is not. Depots and stops left out keep their colours.
    const latePins = pinsOf(Object.keys(picked.day.late).map((visit) => data.visits[visit]));
    const ifServed = (column, valueOf) => column.map((usual, row) => (stops.served[row] ? valueOf(row) : usual));
    stops.risk = stops.risk.map((_, row) => (latePins.has(row) ? LATE : 0));
    stops.fill = ifServed(stops.fill, (row) => data.fills[stops.risk[row]]);
    stops.ink = ifServed(stops.ink, (row) => data.inks[stops.risk[row]]);
    if (!isSeveralVehicles) stops.colour = ifServed(stops.colour, () => data.ink);
  }
  stops.dot = stops.colour.map((colour, row) => (stops.risk[row] ? data.fills[LATE] : colour));
  model("stops").data = withBadges(stops);
}

function restyleMap() {
  const [, widest] = extent(original.paths?.width ?? []);
  restylePaths("paths", {
    width: { driven: widest, unused: 1.5, otherVehicle: 1.5 },
    alpha: { driven: 1, unused: 0.2, otherVehicle: 0.12 },
  });
  restylePaths("arrows", { alpha: { driven: 1, unused: 0, otherVehicle: 0 } });
  restyleStops();
}
