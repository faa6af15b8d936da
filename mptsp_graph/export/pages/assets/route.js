// The route page's controls.
const slider = document.getElementById("scenario");
const caption = document.getElementById("caption");
const allDaysCaption = caption.textContent;
const vehicleRows = [...document.querySelectorAll("#vehicles tbody tr")];
const vehicleMenu = document.getElementById("vehicle-menu");

// The row that last led to the map. On a phone, the button "Stops" leads back to it.
let lastRow = null;

// Shows the day at the slider's position in the picked vehicle's ranking. Position 0 is all days together.
function showPickedDay() {
  picked.day = ofPickedVehicle(data.replays).days[slider.value - 1] ?? null;
  restyleMap();
  showDayInList(picked.day);
  model("day").setv({ visible: Boolean(picked.day), location: picked.day?.time ?? 0 });
  caption.textContent = picked.day ? describeDay(picked.day) : allDaysCaption;
}

function showPickedVehicleInControls() {
  const { vehicle } = picked;
  document.querySelector(".route").classList.toggle("picked", vehicle !== null);
  vehicleRows.forEach((row, index) => row.querySelector("button").setAttribute("aria-pressed", index === vehicle));
  document.querySelectorAll("#itinerary table").forEach((table, index) => {
    table.hidden = !isPicked(index);
  });
  if (vehicleMenu) vehicleMenu.value = vehicle ?? "";
  const colour = vehicleRows[vehicle ?? 0].style.getPropertyValue("--vehicle");
  document.getElementById("map-key").style.setProperty("--vehicle", colour);
  document.getElementById("all-vehicles").disabled = vehicle === null;
  const allLists = isSeveralVehicles ? "the stop lists" : "the stop list";
  document.getElementById("print").textContent = `Print ${vehicle === null ? allLists : "this vehicle's list"}`;
  document.getElementById("unknown-vehicle").hidden = true;
}

function pickVehicle(vehicle) {
  picked.vehicle = vehicle;
  lastRow = null;
  putVehicleInAddress();
  showPickedVehicleInControls();
  fitRoutes();
  showHistogram();
  showPickedDay();
}

// Opens the list that the address names. An old link must not pass another vehicle's list off as the driver's.
function followAddress() {
  const { name, vehicle } = vehicleInAddress();
  if (vehicleRows.length && vehicle !== picked.vehicle) pickVehicle(vehicle);
  const notice = document.getElementById("unknown-vehicle");
  notice.hidden = name === null || vehicle !== null;
  notice.textContent = notice.hidden ? "" : `No route of this plan is for the vehicle “${name}”. All vehicles are shown.`;
  if (vehicle !== null && isOneColumn()) window.scrollTo(0, 0);
  else if (vehicle !== null) document.getElementById("stops").scrollIntoView();
}

function isOneColumn() {
  return getComputedStyle(document.querySelector("nav")).display !== "none";
}

function goToStop(pin) {
  if (picked.vehicle !== null && !pinsOf(data.visits).has(pin)) pickVehicle(null);
  fitStop(pin);
  document.getElementById("map").scrollIntoView({ block: "nearest" });
}

// A click, Enter or Space on a row shows its stop on the map. The arrow keys move between rows.
function listenToRow(row, pin) {
  row.addEventListener("click", () => {
    goToStop(pin);
    lastRow = row;
  });
  row.addEventListener("keydown", (event) => {
    if (event.key === "Enter" || event.key === " ") row.click();
    else if (event.key === "ArrowDown") row.nextElementSibling?.focus();
    else if (event.key === "ArrowUp") row.previousElementSibling?.focus();
    else return;
    event.preventDefault();
  });
}

function listenToStops() {
  visitRows.forEach((row, index) => listenToRow(row, data.visits[index].pin));
  document.querySelectorAll("#left-out tr").forEach((row, index) => listenToRow(row, data.leftOut[index]));
  for (const button of document.querySelectorAll("#riskiest button")) {
    button.addEventListener("click", () => {
      goToStop(data.visits[button.value].pin);
      lastRow = visitRows[button.value];
      if (!isOneColumn()) lastRow.scrollIntoView({ block: "center" });
    });
  }
}

function listenToVehicles() {
  vehicleRows.forEach((row, vehicle) => {
    row.addEventListener("click", () => pickVehicle(picked.vehicle === vehicle ? null : vehicle));
  });
  document.getElementById("all-vehicles")?.addEventListener("click", () => pickVehicle(null));
  vehicleMenu?.addEventListener("change", () => {
    pickVehicle(vehicleMenu.value === "" ? null : Number(vehicleMenu.value));
    window.scrollTo(0, 0);
  });
  window.addEventListener("hashchange", followAddress);
}

function listenToNavigation() {
  for (const button of document.querySelectorAll("nav button")) {
    button.addEventListener("click", () => {
      if (button.value === "stops" && lastRow) lastRow.scrollIntoView({ block: "center" });
      else document.getElementById(button.value).scrollIntoView();
    });
  }
}

function followView() {
  keepTrueToScale();
  restyleStops();
  showScaleBar();
}

drawn.then(() => {
  for (const name of Object.keys(original)) original[name] = model(name)?.data;
  slider.addEventListener("input", showPickedDay);
  listenToStops();
  listenToVehicles();
  listenToNavigation();
  listenForPrinting();
  whenViewSettles(followView);
  followAddress();
  followView();
});
