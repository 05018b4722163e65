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
  const columns = events.length ? " The table gives completion times just before and just after each event." : "";
  return `${jobName(job)}: ${shown.join(" → ") || (events.length ? "has no machine yet" : "has not arrived")}. ${ending}${columns}`;
}

function addMove(row, index) {
  const { time, kind, kinds, source, target, before, expected, got } = run.play;
  const worse = before[index] !== null && got[index] > before[index];
  const result = before[index] === null ? "" : worse ? "worse" : got[index] < before[index] ? "better" : "about the same";
  element(row, "td", duration(time[index], 4));
  for (const text of [kinds[kind[index]], machineName(source[index]), machineName(target[index])]) {
    element(row, "td", text, "text");
  }
  for (const column of [before, expected, got]) element(row, "td", duration(column[index]));
  element(row, "td", result, worse ? "text worse" : "text");
}

function pickJob(job) {
  byId("job").value = job < 0 ? "" : job;
  selectJob(job);
}

byId("job").addEventListener("input", ({ target }) => {
  const text = target.value.trim();
  const numbered = /^\d+$/.test(text) && Number(text) < jobCount;
  selectJob(numbered ? Number(text) : text ? (run.jobNames?.indexOf(text) ?? -1) : -1);
  if (text && selection.job < 0) byId("path").textContent = `There is no job "${text}".`;
});
byId("clear").addEventListener("click", () => pickJob(-1));
selectJob(-1);
