// One day's arrivals and late stops, in the table and in words.
const rows = [...document.querySelectorAll("#itinerary tbody tr")];
const MOST_LATE_STOPS_NAMED = 4;

function when(elapsed) {
  const { origin, seconds, decimals } = data.clock;
  if (elapsed === null) return "none";
  if (!seconds) return (origin + elapsed).toFixed(decimals);
  const minutes = Math.round(((origin + elapsed) * seconds) / 60);
  const [days, twoDigits] = [Math.floor(minutes / 1440), (number) => String(number).padStart(2, "0")];
  return `${twoDigits(Math.floor(minutes / 60) % 24)}:${twoDigits(minutes % 60)}${days ? ` +${days}d` : ""}`;
}

function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

function showArrivals(day, paths) {
  document.body.classList.toggle("replaying", Boolean(day));
  const vias = [];
  paths?.leg.forEach((leg, row) => {
    if (paths.path[row] === (day?.taken ?? data.usual)[leg]) vias[leg] = paths.via[row];
  });
  rows.forEach((row, visit) => {
    const [via, leg] = [row.querySelector(".via"), data.visits[visit].leg];
    if (via) via.textContent = vias[leg] ?? "";
    row.classList.toggle("was-late", Boolean(day?.late[visit]));
    if (!day) return;
    row.querySelector(".arrival .that-day").textContent = when(day.arrivals[visit]);
    const dot = row.querySelector(".arrived");
    if (!dot) return;
    row.querySelector(".late .that-day").textContent = day.late[visit] ?? "";
    dot.hidden = day.arrivals[visit] === null;
    dot.style.left = `${100 * Math.min(day.arrivals[visit] / data.clock.end, 1)}%`;
  });
}

function showSpread(vehicle) {
  const { label, range, ticks, bars, deadline } = data.spreads[vehicle === null ? 0 : vehicle + 1];
  const { x_range, below: [axis] } = model("histogram");
  model("bars").data = bars;
  model("deadline").setv({ visible: deadline !== null, location: deadline ?? 0 });
  x_range.setv({ start: range[0], end: range[1] });
  axis.ticker.ticks = ticks.map(([time]) => time);
  axis.setv({ axis_label: label, major_label_overrides: new Map(ticks) });
}

function describe(day, vehicle) {
  const isShown = (other) => vehicle === null || other === vehicle;
  const isFleet = day.times.length > 1 && vehicle === null;
  const legs = [...day.taken.keys()].filter((leg) => isShown(data.vehicles[leg]));
  const changed = legs.filter((leg) => day.taken[leg] !== data.usual[leg]).length;
  const time = isFleet ? `no vehicle out for more than ${day.time}` : day.times[vehicle ?? 0];
  const paths = `Scenario ${day.name}: ${time}, with ${changed} of ${counted(legs.length, "leg")} off the usual path.`;
  if (!data.hasWindows) return paths;
  const late = Object.keys(day.late).filter((visit) => isShown(data.visits[visit].vehicle));
  if (!late.length) return `${paths} Every window is kept.`;
  const named = late.slice(0, MOST_LATE_STOPS_NAMED).map((visit) => {
    const { name, vehicle: its } = data.visits[visit];
    return `${name}${isFleet ? ` of ${data.names[its]}` : ""} by ${day.late[visit]}`;
  });
  const more = late.length > named.length ? ` and ${late.length - named.length} more` : "";
  return `${paths} Late at ${counted(late.length, "stop")}: ${named.join(", ")}${more}.`;
}
