// The selected job: its path, and what each of its moves promised and gave.

const selection = { job: -1 };

function selectJob(job) {
  selection.job = job;
  const body = byId("moves").tBodies[0];
  body.replaceChildren();
  const events = [];
  run.play.job.forEach((mover, index) => mover === job && events.push(index));
  byId("moves").hidden = events.length === 0;
  byId("path").textContent = job < 0 ? "No job is selected." : pathOf(job, events);
  for (const index of events.slice(0, 2000)) addMove(body.insertRow(), index);
  announce("view");
}

function pathOf(job, events) {
  const { start, final, finalWork, end } = run.jobs;
  const visited = [start[job], ...events.map((index) => run.play.target[index])];
  const stops = visited.filter((_, index) => visited.slice(0, index + 1).some((machine) => machine >= 0));
  const names = stops.map(machineName);
  if (!run.play.whole) names.push("…", machineName(final[job]));
  const shown = names.length > 14 ? [...names.slice(0, 9), "…", ...names.slice(-3)] : names;
  const ending = end[job] === null ? "It has not ended." : `It takes ${duration(finalWork[job])} there and ends at ${duration(end[job])}.`;
  const columns = events.length ? " The owner saw one completion time for staying and expected another. It truly had and got the last two." : "";
  const isCut = !run.play.whole && (run.settling || (end[job] ?? Infinity) > run.play.known);
  const missing = isCut ? ` This page holds no event after time ${duration(run.play.known, 4)}, so its way from then on is not shown.` : "";
  return `${jobName(job)}: ${shown.join(" → ") || (events.length ? "has no machine yet" : "has not arrived")}. ${ending}${missing}${columns}`;
}

function addMove(row, index) {
  const { time, kind, kinds, source, target, saw, before, expected, got } = run.play;
  const worse = before[index] !== null && got[index] > before[index];
  const result = before[index] === null ? "" : worse ? "worse" : got[index] < before[index] ? "better" : "about the same";
  addCell(row, "");
  element(row.cells[0], "button", duration(time[index], 4), "link").title = "Take the replay to this event";
  row.addEventListener("click", () => goToEvent(index));
  for (const text of [kinds[kind[index]], machineName(source[index]), machineName(target[index])]) {
    addCell(row, text, "text");
  }
  for (const column of [saw, expected, before, got]) addCell(row, duration(column[index]));
  addCell(row, result, worse ? "text worse" : "text");
}

function goToEvent(index) {
  byHand(() => seek(run.play.time[index], index + 1));
  byId("event").scrollIntoView({ block: "nearest" });
}

function pickJob(job) {
  byId("job").value = job < 0 ? "" : (run.jobNames?.[job] ?? job);
  selectJob(job);
}

/** A name comes first, in any case of letters, and then a number. Either may follow the word "job". */
function findJob(text) {
  const bare = text.replace(/^job\s+/i, "");
  const names = run.jobNames ?? [];
  const lowered = names.map((name) => name.toLowerCase());
  const numbered = /^\d+$/.test(bare) && Number(bare) < jobCount ? Number(bare) : -1;
  const found = [names.indexOf(text), lowered.indexOf(text.toLowerCase()), lowered.indexOf(bare.toLowerCase()), numbered];
  return found.find((job) => job >= 0) ?? -1;
}

/** In a stream, take the replay and the timeline to the time for which the job is present. */
function goToJob(job) {
  if (run.settling) return;
  const first = run.jobs.arrival[job];
  const last = run.jobs.end[job] ?? run.jobs.cancelled[job] ?? run.play.end;
  if (first > last) return;
  const joined = run.play.time.find((_, index) => run.play.job[index] === job && run.play.target[index] >= 0);
  const since = run.jobs.start[job] >= 0 ? 0 : (joined ?? first);
  if (since < run.play.known) byHand(() => seekTime((since + Math.min(last, run.play.known)) / 2));
  if (!view.shown(run.jobs.final[job])) {
    byId("lanes").selectedIndex = 0;
    [view.first, view.count] = [0, run.machines];
  }
  showWindow(first - (last - first), 3 * (last - first));
}

byId("job").addEventListener("input", ({ target }) => {
  const text = target.value.trim();
  selectJob(text ? findJob(text) : -1);
  if (selection.job < 0 && text) byId("path").textContent = `There is no job "${text}".`;
  if (selection.job < 0) return;
  goToJob(selection.job);
  if (!text.toLowerCase().endsWith((run.jobNames?.[selection.job] ?? "").toLowerCase())) {
    byId("path").append(` No job is named "${text}", so that was taken as a row's number, from 0.`);
  }
});
for (const [job, moves] of run.play.movers) {
  element(byId("movers"), "button", `${jobName(job)} (${number(moves)})`).addEventListener("click", () => {
    pickJob(job);
    goToJob(job);
    const firstMove = run.play.job.findIndex((mover, index) => mover === job && run.play.kinds[run.play.kind[index]] === "move");
    if (firstMove >= 0) goToEvent(firstMove);
  });
}
byId("clear").addEventListener("click", () => pickJob(-1));
selectJob(-1);
