// One day of the replay: its arrivals in the list, its place in the histogram, and a sentence about it.
const MOST_NAMED = 4;
const MINUTES_PER_DAY = 24 * 60;

// In the order of `data.visits`.
const visitRows = [...document.querySelectorAll("#itinerary tbody tr")];

// As Python rounds, so that a replayed time agrees with the timetable.
function roundHalfToEven(number) {
  const rounded = Math.round(number);
  return rounded - number === 0.5 && rounded % 2 ? rounded - 1 : rounded;
}

// An arrival is in seconds on the clock, or a plain number, or null for a break that is not taken.
function formatArrival(arrival) {
  if (arrival === null) return "none";
  if (!data.clock.secondsPerUnit) return String(arrival);
  const minutes = roundHalfToEven(arrival / 60);
  const days = Math.floor(minutes / MINUTES_PER_DAY);
  const twoDigits = (number) => String(number).padStart(2, "0");
  const time = `${twoDigits(Math.floor(minutes / 60) % 24)}:${twoDigits(minutes % 60)}`;
  return days ? `${time} +${days}d` : time;
}

function percentOfAxis(arrival) {
  const { origin, secondsPerUnit, end } = data.clock;
  const elapsed = arrival / (secondsPerUnit ?? 1) - origin;
  return 100 * Math.min(elapsed / end, 1);
}

// The main streets of the path that each leg takes on a day.
function streetsByLeg(day) {
  const { paths } = original;
  const streets = new Map();
  paths?.leg.forEach((leg, row) => {
    if (paths.path[row] === pathTaken(day, leg)) streets.set(leg, paths.via[row]);
  });
  return streets;
}

function showArrival(row, arrival, lateness) {
  row.querySelector(".arrival .that-day").textContent = formatArrival(arrival);
  const dot = row.querySelector(".arrived");
  if (!dot) return; // The list has no timeline.
  row.querySelector(".late .that-day").textContent = lateness ?? "";
  dot.hidden = arrival === null;
  dot.style.left = `${percentOfAxis(arrival)}%`;
}

// Shows a day in the list or, given null, all days together.
function showDayInList(day) {
  document.body.classList.toggle("replaying", Boolean(day));
  const streets = streetsByLeg(day);
  const { firstVisit } = ofPickedVehicle(data.replays);
  data.visits.forEach((visit, index) => {
    if (!isPicked(visit.vehicle)) return;
    const row = visitRows[index];
    const via = row.querySelector(".via");
    if (via) via.textContent = streets.get(visit.leg) ?? "";
    row.classList.toggle("was-late", Boolean(day?.late[index]));
    if (day) showArrival(row, day.arrivals[index - firstVisit], day.late[index]);
  });
}

function showHistogram() {
  const { label, range, ticks, bars, deadline } = ofPickedVehicle(data.spreads);
  const histogram = model("histogram");
  const [axis] = histogram.below;
  model("bars").data = bars;
  model("deadline").setv({ visible: deadline !== null, location: deadline ?? 0 });
  histogram.x_range.setv({ start: range[0], end: range[1] });
  axis.ticker.ticks = ticks.map(([time]) => time);
  axis.setv({ axis_label: label, major_label_overrides: new Map(ticks) });
}

function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

function listing(items) {
  const more = items.length - MOST_NAMED;
  return items.slice(0, MOST_NAMED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

function describeDriving(day, isWholeFleet) {
  const legs = [...data.vehicles.keys()].filter((leg) => isPicked(data.vehicles[leg]));
  const detours = legs.filter((leg) => pathTaken(day, leg) !== data.usual[leg]);
  const time = isWholeFleet ? `no vehicle out for more than ${day.timeText}` : day.timeText;
  return `Scenario ${day.name}: ${time}, with ${detours.length} of ${counted(legs.length, "leg")} off the usual path.`;
}

function describeOverruns(day, isWholeFleet) {
  const overruns = Object.entries(day.overruns);
  if (!overruns.length) return "";
  if (!isWholeFleet) return `The shift is overrun by ${overruns[0][1]}.`;
  const named = overruns.map(([vehicle, overrun]) => `${data.names[vehicle]} by ${overrun}`);
  return `${counted(named.length, "shift")} overrun: ${listing(named)}.`;
}

function describeLateStops(day, isWholeFleet) {
  if (!data.hasWindows) return "";
  const named = Object.entries(day.late).map(([index, lateness]) => {
    const { name, vehicle } = data.visits[index];
    return isWholeFleet ? `${name} of ${data.names[vehicle]} by ${lateness}` : `${name} by ${lateness}`;
  });
  return named.length ? `Late at ${counted(named.length, "stop")}: ${listing(named)}.` : "Every window is kept.";
}

function describeDay(day) {
  const isWholeFleet = isSeveralVehicles && picked.vehicle === null;
  const sentences = [describeDriving, describeOverruns, describeLateStops].map((describe) => describe(day, isWholeFleet));
  return sentences.filter(Boolean).join(" ");
}
