// The executed timeline, with zoom and hover.

const bands = run.timeline;
const fullSpan = bands.span * 1.02;
const view = { canvas: byId("timeline"), start: 0, end: fullSpan, first: 0, count: run.machines, drag: null };

function offerLanes() {
  const add = (first, count, label) => byId("lanes").add(new Option(label, `${first} ${count}`));
  add(0, run.machines, `all ${run.machines}`);
  for (let first = 0; run.machines > 8 && first < run.machines; first += 4) {
    const count = Math.min(4, run.machines - first);
    add(first, count, `${first} to ${first + count - 1}`);
  }
  for (let machine = 0; run.machines > 1 && machine < run.machines; machine++) add(machine, 1, machineName(machine).slice(0, 24));
}

function drawTimeline() {
  view.canvas.dataset.window = `${view.start} ${view.end}`;
  const most = jobCount > 12 * run.machines ? 440 : 110;
  const pitch = clamp((run.machines > 8 ? 720 : 520) / view.count, Math.min(1, 4000 / view.count), most);
  const floor = pitch * view.count;
  const { pen, width } = prepare(view.canvas, floor + AXIS_HEIGHT);
  const left = laneLabels(pen, view.first, view.count, pitch, width);
  const [right, thick] = [width - 4, pitch > 4 ? pitch * 0.88 : pitch];
  const x = (time) => left + clamp((time - view.start) / (view.end - view.start), 0, 1) * (right - left);
  const y = (machine, level) => (machine - view.first + 0.5) * pitch + thick * (0.5 - level);
  const shown = (machine) => machine >= view.first && machine < view.first + view.count;
  const box = (style, machine, start, end, bottom = 0, share = 1) =>
    shown(machine) && fill(pen, style, x(start), y(machine, bottom + share), x(end) - x(start), share * thick);
  Object.assign(view, { left, right, pitch, thick, x, y, shown, box });
  bottomAxis(pen, left, right, floor, view.start, view.end, run.settling ? "time since execution began" : "time");
  const [padding, outage] = [hatching(pen, "#fff", "#aaa"), hatching(pen, "#555", "#ddd")];
  for (let lane = 0; lane < view.count; lane++) box("#f3f3f3", view.first + lane, view.start, view.end);
  for (let index = 0; index < bands.occupied.length; index += 3) box(padding, ...bands.occupied.slice(index, index + 3));
  for (const row of bands.down) {
    box(outage, ...row);
    if (shown(row[0]) && thick > 14 && x(row[2]) - x(row[1]) > 50) labelOutage(pen, (x(row[1]) + x(row[2])) / 2, y(row[0], 0.5));
  }
  const visible = bandsInView();
  view.summed = bands.busy !== null && pitch < most && typicalShare(visible) * thick < 0.8;
  if (view.summed || bands.cut) drawSums(pen);
  drawBands(pen, visible.filter((index) => !view.summed || bands.job[index] === selection.job));
  const summed = "Too many jobs to show one by one: each lane shows their shares added up. Choose fewer machines to see jobs.";
  const averaged = view.summed || bands.cut ? `Plain blue is averaged over spans of ${duration(bands.span / bands.busy[0].length, 3)}.` : "";
  const notes = [view.summed ? summed : "", averaged, ...(run.settling ? [] : [drawHolds(pen), drawWaiting(pen), drawTrips(pen), drawMoves(pen), drawMarks(pen)])];
  byId("timeline-note").textContent = notes.join(" ").trim();
}

function bandsInView() {
  const inside = (index) => view.shown(bands.machine[index]) && bands.end[index] >= view.start && bands.start[index] <= view.end;
  return [...bands.job.keys()].filter(inside);
}

/** The share of the band in which a unit of the work in view lies, on average. */
function typicalShare(visible) {
  let [work, weighted] = [0, 0];
  for (const index of visible) {
    const own = bands.share[index] * (view.x(bands.end[index]) - view.x(bands.start[index]));
    work += own;
    weighted += own * bands.share[index];
  }
  return work ? weighted / work : 1;
}

function labelOutage(pen, x, y) {
  fill(pen, "#555", x - 20, y - 7, 40, 14);
  write(pen, "down", x, y, "center", "#fff");
}

/** An average must not show work at a time at which its machine held no job. */
function clipToOccupied(pen) {
  pen.beginPath();
  for (let index = 0; index < bands.occupied.length; index += 3) {
    const [machine, start, end] = bands.occupied.slice(index, index + 3);
    const width = view.x(end) - view.x(start);
    if (view.shown(machine) && width) pen.rect(view.x(start), view.y(machine, 1), width, view.thick);
  }
  pen.clip();
}

function drawSums(pen) {
  const isZoomedIn = view.end - view.start < bands.span / 4;
  pen.save();
  if (bands.occupiedIsWhole && isZoomedIn) clipToOccupied(pen);
  bands.busy.forEach((shares, machine) => {
    if (!view.shown(machine)) return;
    const bin = bands.span / shares.length;
    pen.beginPath();
    pen.moveTo(view.x(0), view.y(machine, 0));
    shares.forEach((share, index) => {
      for (const edge of [index, index + 1]) pen.lineTo(view.x(edge * bin), view.y(machine, share / 1000));
    });
    pen.lineTo(view.x(bands.span), view.y(machine, 0));
    pen.fillStyle = BUSY;
    pen.fill();
  });
  pen.restore();
}

function drawBands(pen, visible) {
  const { x, y, thick } = view;
  const outline = (index) => {
    const start = Math.round(x(bands.start[index]));
    const top = y(bands.machine[index], bands.bottom[index] + bands.share[index]);
    return [start, top, Math.round(x(bands.end[index])) - start, bands.share[index] * thick];
  };
  for (const index of visible) {
    fill(pen, jobColour(bands.job[index]), ...outline(index));
    if (selection.job >= 0 && bands.job[index] !== selection.job) fill(pen, "#fff9", ...outline(index));
    nameBox(pen, bands.job[index], ...outline(index));
  }
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 1 });
  for (const index of visible) {
    const [job, previous] = [bands.job[index], bands.job[index - 1] ?? bands.job[index]];
    if (job !== previous && jobColour(job) === jobColour(previous)) pen.strokeRect(...outline(index));
  }
  const ending = visible.filter((index) => bands.completes[index]).length / view.count;
  const size = ending > 100 ? 0 : clamp(thick / ending / 2, 1.5, 4);
  Object.assign(pen, { strokeStyle: INK, lineWidth: 1.5 });
  for (const index of visible) {
    const [left, top, width, height] = outline(index);
    if (bands.job[index] === selection.job) pen.strokeRect(left, top, width, height);
    if (!bands.completes[index] || bands.end[index] > view.end) continue;
    drawDiamond(pen, left + width, top + height / 2, size);
  }
}

function drawDiamond(pen, x, y, size) {
  pen.fillStyle = INK;
  pen.beginPath();
  for (const [dx, dy] of [[-1, 0], [0, -1], [1, 0], [0, 1]]) pen.lineTo(x + dx * size, y + dy * size);
  pen.fill();
}

const timeAt = (offset) => view.start + ((offset - view.left) / (view.right - view.left)) * (view.end - view.start);

function pointedAt({ offsetX, offsetY }) {
  const [time, lane] = [timeAt(offsetX), Math.floor(offsetY / view.pitch)];
  const machine = view.first + lane;
  if (offsetX < view.left || !view.shown(machine)) return { job: -1, text: "" };
  const level = 0.5 - (offsetY - (lane + 0.5) * view.pitch) / view.thick;
  const place = `${machineName(machine)} at time ${duration(time, 5)}`;
  if (view.summed) {
    const share = bands.busy[machine][Math.floor((time / bands.span) * bands.busy[machine].length)] ?? 0;
    return { job: -1, text: `${place}\nabout ${percent(share / 1000)} in use` };
  }
  let used = 0;
  for (let index = 0; index < bands.job.length; index++) {
    if (bands.machine[index] !== machine || time < bands.start[index] || time >= bands.end[index]) continue;
    used += bands.share[index];
    if (level < bands.bottom[index] || level >= bands.bottom[index] + bands.share[index]) continue;
    const job = bands.job[index];
    const span = `from ${duration(bands.start[index])} to ${duration(bands.end[index])}`;
    const cancelled = run.jobs.cancelled[job] ?? null;
    const fate = cancelled === null ? `ends at ${duration(run.jobs.end[job])}` : `cancelled at ${duration(cancelled)}`;
    return { job, text: `${jobName(job)} on ${machineName(machine)}\nshare ${percent(bands.share[index])} ${span}\n${fate}` };
  }
  if (bands.cut) return { job: -1, text: place };
  return { job: -1, text: `${place}\n${used ? `idle padding ${percent(Math.max(0, 1 - used))}` : "no job runs"}` };
}

function showWindow(start, length) {
  const span = clamp(length, fullSpan * 1e-6, fullSpan);
  view.start = clamp(start, 0, fullSpan - span);
  view.end = view.start + span;
  drawTimeline();
}

function zoom(factor, centre = (view.start + view.end) / 2) {
  showWindow(centre - (centre - view.start) * factor, (view.end - view.start) * factor);
}

const pan = (part) => showWindow(view.start + part * (view.end - view.start), view.end - view.start);
const viewKeys = {
  "+": () => zoom(0.5),
  "=": () => zoom(0.5),
  "-": () => zoom(2),
  0: () => showWindow(0, fullSpan),
  ArrowLeft: () => pan(-0.2),
  ArrowRight: () => pan(0.2),
};

byId("zoom-in").addEventListener("click", viewKeys["+"]);
byId("zoom-out").addEventListener("click", viewKeys["-"]);
byId("zoom-reset").addEventListener("click", viewKeys[0]);
byId("lanes").addEventListener("change", ({ target }) => {
  [view.first, view.count] = target.value.split(" ").map(Number);
  drawTimeline();
});
view.canvas.addEventListener("keydown", (event) => {
  if (!viewKeys[event.key] || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  viewKeys[event.key]();
});
view.canvas.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoom(event.deltaY > 0 ? 1.25 : 0.8, timeAt(event.offsetX));
}, { passive: false });
view.canvas.addEventListener("pointerdown", (event) => (view.drag = { x: event.clientX, moved: false }));
view.canvas.addEventListener("pointermove", (event) => {
  const dragging = event.buttons && view.drag && (view.drag.moved || Math.abs(event.clientX - view.drag.x) > 4);
  showTip(event, dragging ? "" : pointedAt(event).text);
  if (!dragging) return;
  pan((view.drag.x - event.clientX) / (view.right - view.left));
  view.drag = { x: event.clientX, moved: true };
});
view.canvas.addEventListener("click", (event) => view.drag?.moved || pickJob(pointedAt(event).job));
view.canvas.addEventListener("pointerleave", (event) => showTip(event, ""));
document.addEventListener("view", drawTimeline);
offerLanes();
