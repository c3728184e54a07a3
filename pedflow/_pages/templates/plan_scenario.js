// What has been placed, whether it would run, and its text. An item has a kind, a name and points.
const KINDS = {
  exit: { label: "Exit", stem: "door", hint: "Click the two ends of the exit, on a wall.", isDoor: true },
  start: { label: "Start area", stem: "group", isArea: true, numbers: { count: "people" } },
  source: {
    label: "Source",
    stem: "entrance",
    hint: "Click the two ends of the line at which people arrive.",
    isDoor: true,
    numbers: { rate: "/s for", until: "s" },
  },
  line: { label: "Measuring line", stem: "count", hint: "Click the two ends of the line at which crossings are counted." },
  area: { label: "Measuring area", stem: "zone", isArea: true },
};
const USUAL_DENSITY = 0.25; // people per m², until the user says how many there are
const MOST_DENSITY = 2.5; // which every model can place, also between furniture
const items = [];
const ofKind = (...kinds) => items.filter((item) => kinds.includes(item.kind));
const ROOMS = data.rooms.map((rings) => ({ rings, area: overlap(rings, rings) }));
const FLOOR_AREA = overlap(data.floor, data.floor);
const usualCount = (area) => Math.max(1, Math.round(USUAL_DENSITY * area));
const isSpread = () => !ofKind("start").length;

// Gives an item with all that its checks need, which is worked out only once.
function newItem(kind, points, name) {
  const { stem } = KINDS[kind];
  for (let n = 1; !name; n++) if (!items.some((item) => item.name === `${stem} ${n}`)) name = `${stem} ${n}`;
  const item = { kind, name, points, rate: 1, until: 30 };
  if (KINDS[kind].isArea) {
    item.area = overlap([closed(points)], data.floor);
    item.byRoom = ROOMS.map(({ rings }) => overlap([closed(points)], rings));
    item.count = usualCount(item.area);
  } else {
    const samples = along(points);
    item.onFloor = samples.filter((point) => touches(data.floor, point)).length / samples.length;
    item.byRoom = ROOMS.map(({ rings }) => samples.some((point) => touches(rings, point)));
  }
  return item;
}

// Says why an item cannot be placed, or nothing if it can.
function refusal({ kind, points, area, onFloor }) {
  if (KINDS[kind].isArea) {
    if (crossesItself(points)) return "That outline crosses itself.";
    return area < data.body ** 2 ? "That area holds no floor." : "";
  }
  if (!onFloor) return "That line lies off the floor.";
  if (!KINDS[kind].isDoor) return "";
  if (onFloor < 1) return "That line passes through a wall or an obstacle. Keep it along one wall, or on the floor.";
  if (lengthOf(points) < data.body) return `That is narrower than a person needs, ${data.body} m. Zoom in to place it.`;
  const covered = ({ points: other }) => along(points).some((point) => nearest(point, edgesOf(other)).gap < data.onWall);
  return kind === "exit" && ofKind("exit").some(covered) ? "There is an exit there already." : "";
}

// Lists what keeps the scenario from running.
function problems() {
  const exits = ofKind("exit");
  if (!exits.length) return ["Place at least one exit."];
  const found = [];
  const hasExit = ROOMS.map((_, room) => exits.some(({ byRoom }) => byRoom[room]));
  const everyone = { count: byId("everyone").valueAsNumber, area: FLOOR_AREA, byRoom: ROOMS.map(({ area }) => area) };
  const crowds = isSpread() ? [{ name: "The floor", ...everyone }] : ofKind("start");
  for (const { name, count, area, byRoom } of crowds) {
    const usable = byRoom.reduce((sum, part, room) => sum + part * hasExit[room], 0);
    const most = Math.max(1, Math.floor(MOST_DENSITY * usable));
    if (!Number.isInteger(count) || count < 0) found.push(`${name}: give a whole number of people.`);
    else if (count && usable < (1.02 - data.mostLost) * area) {
      found.push(`${name}: much of it has no way to an exit. Add one there, or start people elsewhere.`);
    } else if (count > most) found.push(`${name}: there is room for about ${most} people.`);
  }
  for (const { name, byRoom, rate, until } of ofKind("source")) {
    if (!byRoom.includes(true) || byRoom.some((meets, room) => meets && !hasExit[room])) found.push(`${name}: it has no way to an exit.`);
    if (!(rate > 0 && until > 0)) found.push(`${name}: give a rate and a time above 0.`);
  }
  if (!crowds.some(({ count }) => count) && !ofKind("source").length) found.push("There is nobody. Add people or a source.");
  for (const item of items) {
    const twin = ofKind(item.kind).find(({ name }) => name === item.name) !== item;
    const taken = item.kind === "start" && item.name === "arrivals" && ofKind("source").length;
    if (!item.name || twin || taken) found.push(`${KINDS[item.kind].label}s need different names.`);
  }
  if (!(byId("duration").valueAsNumber >= 1)) found.push("Give the run a duration.");
  if (!(byId("replicas").valueAsNumber >= 1 && byId("replicas").validity.valid)) found.push("Repeat the runs a whole number of times, at least once.");
  return [...new Set(found)];
}

function scenarioText() {
  const quoted = (text) => JSON.stringify(text.toWellFormed().replaceAll("\x7f", "?"));
  const placed = (point) => point.map((value, axis) => +(value + data.origin[axis]).toFixed(6));
  const line = ({ points }) => `line = [${points.map((point) => `[${placed(point).join(", ")}]`).join(", ")}]`;
  const polygon = ({ points }) => `"POLYGON ((${closed(points).map((point) => placed(point).join(" ")).join(", ")}))"`;
  const tables = (kind, table, keys) => ofKind(kind).map((item) => [`[${table}.${quoted(item.name)}]`, ...keys(item)]);
  const count = byId("everyone").valueAsNumber;
  return [
    ["# A pedflow scenario, in metres and seconds. Run it with: pedflow compare FILE", `title = ${quoted(data.title)}`],
    ...tables("exit", "exits", (item) => [line(item)]),
    ...(isSpread() && count ? [["[groups.everyone]", `count = ${count}`]] : []),
    ...tables("start", "groups", (item) => [`count = ${item.count}`, `area = ${polygon(item)}`]),
    ...(ofKind("source").length ? [["[groups.arrivals]", "count = 0"]] : []),
    ...tables("source", "sources", (item) => ['group = "arrivals"', line(item), `rate = [[0, ${item.rate}], [${item.until}, 0]]`]),
    ...tables("line", "lines", (item) => [line(item)]),
    ...tables("area", "areas", (item) => [`polygon = ${polygon(item)}`]),
    ["[run]", `duration = ${byId("duration").valueAsNumber}`, `replicas = ${byId("replicas").valueAsNumber}`],
    ...data.models.map((model) => [`[models.${model}]`, 'preset = "juelich"']),
    [`# The floor of ${quoted(data.file)}, written out so that this file runs anywhere.`, "[geometry]", `walkable = "${data.walkable}"`],
  ].map((lines) => `${lines.join("\n")}\n`).join("\n");
}
