// The replay's picture: the jobs on each machine.

const board = { canvas: byId("board"), boxes: [], scale: 0, asBlocks: true };
const GLIDE = window.matchMedia("(prefers-reduced-motion: reduce)").matches ? 0 : 450;

function isPresent(job) {
  const end = run.jobs.end[job];
  return replay.where[job] >= 0 && (run.settling || end === null || (end > replay.time && !replay.ended));
}

function drawBoard() {
  const pitch = clamp(440 / run.machines, Math.min(1, 4000 / run.machines), 64);
  const floor = pitch * run.machines;
  const { pen, width } = prepare(board.canvas, floor + AXIS_HEIGHT);
  const left = laneLabels(pen, 0, run.machines, pitch, width);
  const loads = new Array(run.machines).fill(0);
  const before = replay.where.map((machine, job) => (isPresent(job) ? (loads[machine] += replay.work[job]) - replay.work[job] : null));
  board.asBlocks = before.filter((load) => load !== null).length <= 2000 && run.machines <= 100;
  byId("replay-note").textContent =
    (board.asBlocks ? "" : "Too many jobs are present for a block each, so a bar is a machine's load. ") +
    (run.settling ? "" : "A job counts in full until it ends, and then leaves.");
  const ends = shownReasons()?.ends;
  const greatest = [...loads, ...(ends ?? [])].reduce((one, other) => Math.max(one, other)) || board.scale || 1;
  if (greatest > board.scale || greatest < board.scale / 3) board.scale = greatest * 1.15;
  const unit = (width - 4 - left) / board.scale;
  const thick = pitch > 4 ? pitch * 0.82 : pitch;
  const top = (machine) => (machine + 0.5) * pitch - thick / 2;
  bottomAxis(pen, left, width - 4, floor, 0, board.scale, ends ? "load, and where each job would end" : "load");
  loads.forEach((load, machine) => {
    fill(pen, "#f3f3f3", left, top(machine), width - 4 - left, thick);
    if (!board.asBlocks) fill(pen, BUSY, left, top(machine), load * unit, thick);
  });
  for (const [machine, start, end] of run.play.outages) {
    if (start > replay.time || (end ?? Infinity) <= replay.time) continue;
    fill(pen, "#555", left, top(machine), width - 4 - left, thick);
    if (thick > 11) write(pen, "down", left + 8, top(machine) + thick / 2, "left", "#fff");
  }
  const boxes = before.map((load, job) =>
    load === null ? null : [left + load * unit, top(replay.where[job]), Math.max(0.5, replay.work[job] * unit), thick]);
  drawBlocks(pen, boxes);
  if (thick > 11) writeTravellers(pen, width - 8, (machine) => top(machine) + thick / 2);
  if (thick > 11) writeUpdates(pen, width - 8, (machine) => top(machine) + (thick > 36 ? 9 : thick / 2), thick > 36);
  if (ends) drawEnds(pen, ends, { left, unit, top, thick, loads });
  Object.assign(board, { pitch, loads });
}

/** When a machine's entry on the bulletin board was last updated, in words; nothing if that is not known. */
function lastUpdate(machine) {
  const { refreshes, posts } = run.play;
  const [since, refresh] = refreshes.findLast(([time]) => time <= replay.time);
  if (!refresh && !(posts && replay.time <= (posts.until ?? Infinity))) return "";
  const now = replay.time * (1 + 1e-9);
  const time = refresh ? since + Math.floor((now - since) / refresh) * refresh : posts.times[machine].findLast((post) => post <= now);
  return `board updated at ${duration(time ?? 0, 4)}`;
}

/** In a thin row, the count of the jobs on their way has that place first. */
function writeUpdates(pen, right, middle, hasRoom) {
  const taken = new Set(hasRoom ? [] : tripsAt(replay.time).map((index) => run.jobs.trips.machine[index]));
  for (let machine = 0; machine < run.machines; machine++) {
    const text = taken.has(machine) ? "" : lastUpdate(machine);
    const width = text ? pen.measureText(text).width + 8 : 0;
    fill(pen, "#fffc", right + 4 - width, middle(machine) - 7, width, 14);
    write(pen, text, right, middle(machine), "right");
  }
}

function writeTravellers(pen, right, middle) {
  const counts = new Array(run.machines).fill(0);
  for (const index of tripsAt(replay.time)) counts[run.jobs.trips.machine[index]] += 1;
  counts.forEach((count, machine) => {
    if (!count) return;
    const text = `← ${count} on the way`;
    const width = pen.measureText(text).width + 8;
    fill(pen, "#fffe", right + 4 - width, middle(machine) - 8, width, 16);
    write(pen, text, right, middle(machine), "right", run.colours.onTheWay);
  });
}

/** After a single step, the blocks glide from where they were. */
function drawBlocks(pen, boxes) {
  if (board.glideAt !== replay.changedAt) Object.assign(board, { glideAt: replay.changedAt, from: board.boxes });
  const part = replay.changedAt && GLIDE && jobCount <= 200 ? Math.min(1, (performance.now() - replay.changedAt) / GLIDE) : 1;
  const eased = part * part * (3 - 2 * part);
  board.boxes = boxes.map((box, job) => {
    const from = part < 1 && board.from[job];
    return box && from ? box.map((value, index) => from[index] + (value - from[index]) * eased) : box;
  });
  const mover = replay.count && !replay.ended ? run.play.job[replay.count - 1] : -1;
  const paint = (job) => {
    const [x, y, width, height] = board.boxes[job];
    pen.globalAlpha = selection.job < 0 || job === selection.job ? 1 : 0.35;
    fill(pen, jobColour(job), x, y, width > 4 ? width - 1 : width, height);
    nameBox(pen, job, x, y, width, height);
  };
  if (board.asBlocks) board.boxes.forEach((box, job) => box && paint(job));
  for (const job of new Set([mover, selection.job])) {
    if (!board.boxes[job]) continue;
    paint(job);
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2 });
    pen.strokeRect(...board.boxes[job]);
  }
  cancelAnimationFrame(board.frame);
  if (part < 1) board.frame = requestAnimationFrame(drawBoard);
}

function blockAt({ offsetX, offsetY }) {
  const inside = ([x, y, width, height]) => offsetX >= x && offsetX < x + width && offsetY >= y && offsetY < y + height;
  return board.asBlocks ? board.boxes.findIndex((box) => box && inside(box)) : -1;
}

board.canvas.addEventListener("pointermove", (event) => {
  const [job, machine] = [blockAt(event), Math.floor(event.offsetY / board.pitch)];
  const own = job < 0 ? "" : `${jobName(job)}: time ${duration(replay.work[job])}\n`;
  if (board.loads[machine] === undefined) return showTip(event, "");
  return showTip(event, `${own}${machineName(machine)}: load ${duration(board.loads[machine], 5)}\n${lastUpdate(machine)}`.trim());
});
board.canvas.addEventListener("pointerleave", (event) => showTip(event, ""));
board.canvas.addEventListener("click", (event) => pickJob(blockAt(event)));
document.addEventListener("view", drawBoard);
document.addEventListener("time", drawBoard);
