// The moment that the replay shows, and its controls.

const eventCount = run.play.time.length;
const replay = { time: 0, count: 0, ended: false, where: [], work: [], playing: false, changedAt: 0 };

/** Show the state at `time`, after the first `count` events. At the end of a cut record, that is the final state. */
function seek(time, count, ended = false) {
  const { jobs, play } = run;
  if (count !== replay.count) replay.changedAt = count === replay.count + 1 ? performance.now() : 0;
  if (count < replay.count || !replay.where.length || replay.ended) {
    Object.assign(replay, { count: 0, where: [...jobs.start], work: [...jobs.startWork] });
  }
  for (let index = replay.count; index < count; index++) {
    replay.where[play.job[index]] = play.target[index];
    replay.work[play.job[index]] = play.work[index];
  }
  if (ended && !play.whole) Object.assign(replay, { where: [...jobs.final], work: [...jobs.finalWork] });
  Object.assign(replay, { time, count, ended });
  byId("slider").value = ended ? 1000 : Math.min(999, (time / (play.known || 1)) * 1000);
  byId("slider").setAttribute("aria-valuetext", `time ${duration(time, 4)}`);
  describe();
  announce("time");
}

function seekTime(time) {
  if (time >= run.play.known) return seek(run.play.end, eventCount, true);
  let [low, high] = [0, eventCount];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (run.play.time[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return seek(time, low);
}

function step(by) {
  const beyond = replay.ended && (!run.play.whole || run.play.end > run.play.time[eventCount - 1] * (1 + 1e-8));
  const count = Math.max(0, replay.count + by + (beyond && by < 0 ? 1 : 0));
  if (count > eventCount) seek(run.play.end, eventCount, true);
  else seek(count ? run.play.time[count - 1] : 0, count);
}

/** The new jobs that have arrived and not yet joined a machine, as indices of `run.jobs.trips`. */
function tripsAt(time) {
  const { machine, start, end } = run.jobs.trips;
  return [...start.keys()].filter((index) => start[index] <= time && (time < end[index] || (machine[index] < 0 && end[index] >= run.play.end)));
}

function describe() {
  const { job, source, target, kind, kinds, saw, before, expected, got, whole } = run.play;
  const last = replay.count - 1;
  let text = replay.count ? "" : eventCount ? "The jobs are where they start." : "No job ever moves.";
  if (replay.ended && !whole) text = "The final state. The events before it are not on this page.";
  else if (replay.count) {
    const [who, from, to] = [jobName(job[last]), machineName(source[last]), machineName(target[last])];
    text = {
      move: `${who} moves from ${from} to ${to}. It had ${duration(before[last], 4)}` +
        ([null, before[last]].includes(saw[last]) ? ", " : ` but saw ${duration(saw[last], 4)}, `) +
        `expected ${duration(expected[last], 4)} and got ${duration(got[last], 4)}.`,
      arrival: target[last] < 0 ? `${who} arrives, and has no machine yet.` : `${who} arrives on ${to}.`,
      cancellation: `${who} is cancelled.`,
      eviction: `${from} fails and drops ${who}.`,
      placement: expected[last] === null ? `${who} is placed on ${to}.` :
        `${who} joins ${to}. It expected ${duration(expected[last], 4)} and got ${duration(got[last], 4)}.`,
    }[kinds[kind[last]]];
  }
  const place = `Time ${duration(replay.time, 4)} · event ${number(replay.count, 9)} of ${number(eventCount, 9)}`;
  const change = run.play.changes.findLast(([time]) => time <= replay.time);
  if (change) text += ` Since ${duration(change[0], 4)}: ${change[1]}.`;
  const travelling = tripsAt(replay.time).length;
  if (travelling) text += ` ${travelling === 1 ? "1 job is on its way" : `${number(travelling, 9)} jobs are on their way`}.`;
  byId("event").textContent = `${place}${replay.ended ? " · the end" : ""}\n${text}`;
  if (byId("state").open) byId("assignment").textContent = replay.where.join(",");
}

/** A short run plays move by move, and any other by the clock. */
function setPlaying(playing) {
  replay.playing = playing;
  byId("play").textContent = playing ? "Pause" : "Play";
  cancelAnimationFrame(replay.frame);
  if (!playing) return;
  if (replay.ended) seek(0, 0);
  const byMove = run.settling && eventCount <= 40;
  let previous = performance.now() - (byMove ? 900 : 0);
  const advance = () => {
    const elapsed = performance.now() - previous;
    if (!byMove || elapsed > 1100) {
      previous += elapsed;
      if (byMove) step(1);
      else seekTime(replay.time + (Math.min(elapsed, 100) / 20000) * run.play.known);
    }
    if (replay.ended) setPlaying(false);
    else replay.frame = requestAnimationFrame(advance);
  };
  replay.frame = requestAnimationFrame(advance);
}

function byHand(action) {
  setPlaying(false);
  action();
}

byId("play").addEventListener("click", () => setPlaying(!replay.playing));
byId("back").addEventListener("click", () => byHand(() => step(-1)));
byId("forward").addEventListener("click", () => byHand(() => step(1)));
byId("state").addEventListener("toggle", describe);
byId("slider").addEventListener("input", ({ target }) => {
  const value = Number(target.value);
  byHand(() => (value ? seekTime((value / 1000) * run.play.known) : seek(0, 0)));
  target.value = value;
});
byId("board").addEventListener("keydown", (event) => {
  const action = {
    " ": () => setPlaying(!replay.playing),
    ArrowLeft: () => byHand(() => step(-1)),
    ArrowRight: () => byHand(() => step(1)),
    Home: () => byHand(() => seek(0, 0)),
    End: () => byHand(() => seekTime(Infinity)),
  }[event.key];
  if (action) event.preventDefault();
  action?.();
});
if (run.play.opening) seekTime(run.play.opening);
else seek(0, 0);
