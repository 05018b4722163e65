// The observed distance from an equilibrium, with a cursor at the replay's moment.

const gainLines = [
  { label: "greatest gain", values: run.observed.maxGain, colour: run.colours.gain },
  { label: "owners who could gain", values: run.observed.unhappyShare, colour: run.colours.unhappy },
];
const percent = (share) => (share === null ? "–" : `${number(100 * share, 3)}%`);

function drawGains() {
  const [height, times] = [150, run.observed.time];
  const { pen } = prepare(byId("gains"), height);
  const { x, left, right } = curves.picture;
  const floor = height - 8;
  const y = (share) => floor - Math.sqrt(share) * (floor - 8);
  for (const share of [0, 0.02, 0.1, 0.5, 1]) {
    fill(pen, "#e6e6e6", left, y(share), right - left, 1);
    write(pen, percent(share), left - 6, y(share), "right");
  }
  clipTo(pen, left, right);
  const seen = times.findLastIndex((time) => replay.ended || time <= replay.time);
  for (const { values, colour, readout } of gainLines) {
    pen.beginPath();
    values.forEach((share, index) => pen.lineTo(x(times[index]), y(share)));
    Object.assign(pen, { strokeStyle: colour, lineWidth: times.length > 300 ? 1 : 2, lineJoin: "round" });
    pen.stroke();
    readout.textContent = percent(values[seen] ?? null);
  }
  fill(pen, INK, x(replay.time) - 0.75, 0, 1.5, floor);
  byId("observed-at").textContent = `As observed at time ${duration(times[seen] ?? 0, 4)}, on a square-root scale.`;
}

if (run.observed.time.length) {
  for (const line of gainLines) line.readout = addReadout(byId("gain-values"), line.label, line.colour);
  document.addEventListener("view", drawGains);
  document.addEventListener("time", drawGains);
}
