function model(name) {
  return Bokeh.documents.map((doc) => doc.get_model_by_name(name)).find(Boolean);
}

// Returns a function that restyles a source for one day, or restores it for all days.
function dayStyler(name, styles) {
  const source = model(name);
  const allDays = source?.data;
  return (day) => {
    if (!source) return;
    const columns = { ...allDays };
    for (const [column, [driven, idle]] of day ? Object.entries(styles) : []) {
      columns[column] = allDays.leg.map((leg, row) => (day.taken[leg] === allDays.path[row] ? driven : idle));
    }
    source.data = columns;
  };
}

function followSlider() {
  const stylers = [
    dayStyler("paths", { width: [4.5, 1.5], alpha: [1, 0.2] }),
    dayStyler("arrows", { alpha: [1, 0] }),
  ];
  const caption = document.getElementById("caption");
  const allDaysCaption = caption.textContent;
  document.getElementById("scenario").addEventListener("input", (event) => {
    const day = data.days[event.target.value - 1];
    stylers.forEach((style) => style(day));
    model("day").setv({ visible: Boolean(day), location: day?.place ?? 0 });
    const changed = day?.taken.filter((path, leg) => path !== data.usual[leg]).length;
    caption.textContent = day
      ? `Scenario ${day.name}: ${day.time}, with ${changed} of ${day.taken.length} legs off the usual path.`
      : allDaysCaption;
  });
}

// A stop whose number would cover an earlier one is a dot, until the reader zooms in.
function keepNumbersApart() {
  const [map, source] = [model("map"), model("stops")];
  const update = () => {
    const { x, y, number } = source.data;
    const apart = (data.badgePixels * (map.x_range.end - map.x_range.start)) / map.inner_width;
    const placed = [];
    const hasRoom = x.map((_, row) => {
      const free = placed.every((other) => !(Math.hypot(x[row] - x[other], y[row] - y[other]) < apart));
      if (free) placed.push(row);
      return free;
    });
    source.data = {
      ...source.data,
      size: hasRoom.map((free) => (free ? data.badgePixels : 0)),
      text: hasRoom.map((free, row) => (free ? number[row] : "")),
    };
  };
  let pending;
  map.x_range.change.connect(() => {
    clearTimeout(pending);
    pending = setTimeout(update, 80);
  });
  update();
}

drawn.then(followSlider).then(keepNumbersApart);
