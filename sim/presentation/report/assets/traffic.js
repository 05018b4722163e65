// What the timeline adds where machines work while owners move: the moves in view, and jobs that travel, wait or are held.

function drawMoves(pen) {
  const { time, kind, kinds, job, source, target } = run.play;
  const moves = [];
  time.forEach((at, index) => {
    const inside = at >= view.start && at <= view.end && (view.shown(source[index]) || view.shown(target[index]));
    if (inside && kinds[kind[index]] === "move") moves.push(index);
  });
  const few = moves.length <= 60;
  if (!few) fill(pen, "#fff7", view.left, 0, view.right - view.left, view.count * view.pitch);
  for (const index of moves) {
    const x = view.x(time[index]);
    if (few || job[index] === selection.job) drawArrow(pen, x, source[index], target[index]);
    else {
      if (view.shown(target[index])) fill(pen, run.colours.moved, x, view.y(target[index], 1), 0.8, view.thick / 3);
      if (view.shown(source[index])) fill(pen, run.colours.left, x, view.y(source[index], 1 / 3), 0.8, view.thick / 3);
    }
  }
  if (!moves.length) return "";
  return few ? "An arrow is a move." : "A black tick is a job that moves in, and a red one a job that moves out.";
}

function drawArrow(pen, x, source, target) {
  const [tail, head] = [source, target].map((machine) => clamp(view.y(machine, 0.5), 0, view.count * view.pitch));
  const back = head > tail ? -7 : 7;
  fill(pen, run.colours.moved, x - 0.75, Math.min(tail, head), 1.5, Math.abs(head - tail));
  pen.beginPath();
  for (const [dx, dy] of [[0, 0], [-4, back], [4, back]]) pen.lineTo(x + dx, head + dy);
  pen.fill();
}

/** A line from the end of a job's work to its end. Many become a strip, which is darker the more are held. */
function drawHolds(pen) {
  const { machine, job, start, end, height } = bands.holds;
  const inside = (index) => view.shown(machine[index]) && end[index] >= view.start && start[index] <= view.end;
  const holds = [...job.keys()].filter(inside);
  const few = holds.length <= 40 * Math.min(view.count, 10);
  view.canvas.dataset.holds = holds.length;
  for (const index of holds) {
    if (!few && job[index] !== selection.job) {
      view.box(`${run.colours.held}40`, machine[index], start[index], end[index], 0, 0.25);
      continue;
    }
    const [left, right, y] = [view.x(start[index]), view.x(end[index]), view.y(machine[index], height[index])];
    fill(pen, "#fff", left, y - 2.5, right - left, 5);
    fill(pen, jobColour(job[index]), left, y - 1.5, right - left, 3);
    if (run.jobs.end[job[index]] !== null && end[index] <= view.end) drawDiamond(pen, right, y, 4);
  }
  if (!holds.length) return "";
  return few ? "A thin line is a job whose work is done, and that is held until its promise." : "Green shows held jobs; zoom in to see each.";
}

/** A cross where a cancelled job left its lane, and a dashed line at each change of the settings. */
function drawMarks(pen) {
  const { time, kind, kinds, source, changes } = run.play;
  const inView = (moment) => moment >= view.start && moment <= view.end;
  const isShown = (index) => kinds[kind[index]] === "cancellation" && view.shown(source[index]) && inView(time[index]);
  const crosses = [...time.keys()].filter(isShown);
  for (const index of crosses) write(pen, "✕", view.x(time[index]), view.y(source[index], 1), "center", INK);
  const lines = changes.filter(([moment]) => inView(moment));
  for (const [moment] of lines) {
    for (let dash = 0; dash < view.pitch * view.count; dash += 8) fill(pen, INK, view.x(moment), dash, 1, 4);
  }
  const named = lines.slice(0, 8).map(([moment, text]) => `Dashed line at ${duration(moment, 4)}: ${text}.`);
  return [...(crosses.length ? ["A cross is a job that was cancelled."] : []), ...named].join(" ");
}

/** A line along the top of a lane, from a job's arrival until it joins that machine. */
function drawTrips(pen) {
  const { machine, start, end } = run.jobs.trips;
  const trips = [...machine.keys()].filter((index) => view.shown(machine[index]) && end[index] >= view.start && start[index] <= view.end);
  view.canvas.dataset.trips = trips.length;
  for (const index of trips) {
    const [left, right] = [view.x(start[index]), view.x(end[index])];
    fill(pen, `${run.colours.onTheWay}b0`, left, view.y(machine[index], 0.98 - 0.06 * (index % 3)), right - left, 2);
  }
  return trips.length ? "A dark blue line at the top of a lane is a new job on its way there." : "";
}

function drawWaiting(pen) {
  if (!bands.waiting) return "";
  const most = bands.waiting.reduce((high, counts) => Math.max(high, ...counts), 0);
  bands.waiting.forEach((counts, machine) => {
    const bin = bands.span / counts.length;
    counts.forEach((count, index) => {
      pen.globalAlpha = 0.15 + 0.85 * Math.sqrt(count / most);
      if (count) view.box(run.colours.waiting, machine, index * bin, (index + 1) * bin, -0.12, 0.12);
    });
  });
  pen.globalAlpha = 1;
  return `An orange strip under a lane shows waiting jobs; the darkest is ${number(most, 2)}.`;
}
