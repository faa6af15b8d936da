// What the reader has picked: a day of the replay and a vehicle's index. Null stands for all.
const picked = { day: null, vehicle: null };

// The columns of the map's sources for all days and vehicles. Every restyling starts from these.
const original = { paths: null, arrows: null, stops: null };

const isSeveralVehicles = data.names.length > 1;

function isPicked(vehicle) {
  return picked.vehicle === null || vehicle === picked.vehicle;
}

// `data.replays` and `data.spreads` have an entry for the whole plan, and then one for each of several vehicles.
function ofPickedVehicle(entries) {
  return entries[picked.vehicle === null || !isSeveralVehicles ? 0 : picked.vehicle + 1];
}

// The rows of the stops' source that these visits are at, for the picked vehicle only.
function pinsOf(visits) {
  return new Set(visits.filter((visit) => isPicked(visit.vehicle)).map((visit) => visit.pin));
}

// Which of a leg's paths is driven on a day. Without a day, it is the usual one.
function pathTaken(day, leg) {
  return day?.taken[leg - ofPickedVehicle(data.replays).firstLeg] ?? data.usual[leg];
}

// The address names the picked vehicle, as in route.html#vehicle=Ann, so that a reload or a link keeps it.
function vehicleInAddress() {
  const name = new URLSearchParams(location.hash.slice(1)).get("vehicle");
  const index = data.names.findIndex((known) => known === name || known === `Vehicle ${name}`);
  return { name, vehicle: index < 0 ? null : index };
}

function putVehicleInAddress() {
  // A preview inside another page has no address that could be changed.
  if (!["file:", "http:", "https:"].includes(location.protocol)) return;
  const address = new URL(location.href);
  address.hash = picked.vehicle === null ? "" : `vehicle=${encodeURIComponent(data.names[picked.vehicle])}`;
  history.replaceState(null, "", address);
}
