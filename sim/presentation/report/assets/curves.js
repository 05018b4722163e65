// The recorded maximum completion time and potential over time, with a cursor at the replay's moment.

/** Add a line to a legend, and return the place for its value. */
function addReadout(list, label, colour) {
  const item = element(list, "li");
  element(item, "i").style.color = colour;
  element(item, "span", label);
  return element(item, "b");
}

const curves = run.play.series.map((series, index) => {
  const colour = run.colours.lines[index];
  return { ...series, colour, readout: addReadout(byId("values"), series.label, colour) };
});
const boundItem = element(byId("values"), "li");
element(boundItem, "i").style.borderTop = `2px dashed ${INK}`;
element(boundItem, "span", "lower bound on the optimum");
element(boundItem, "b", duration(run.lowerBound));

const curveValues = [run.lowerBound, ...curves.flatMap((curve) => [curve.first, ...curve.values])];
const leastValue = curveValues.reduce((one, other) => Math.min(one, other));
const greatestValue = curveValues.reduce((one, other) => Math.max(one, other));
const logarithmic = leastValue > 0 && greatestValue > 8 * leastValue;

const [valueSize, valueUnit] = unitFor(greatestValue);
const tickText = (value) => number(value / valueSize) + valueUnit;

function valueTicks(least, greatest) {
  if (!logarithmic) return ticks(0, greatest * 1.05, 4);
  const decades = Math.log10(greatestValue / leastValue);
  const found = [];
  for (let power = Math.floor(Math.log10(least)); 10 ** power <= greatest; power += Math.ceil(decades / 6)) {
    found.push(...(decades < 2.5 ? [1, 2, 5] : [1]).map((factor) => factor * 10 ** power));
  }
  return found.filter((value) => value >= least / 1.2 && value <= greatest * 1.1);
}

const wholeTime = run.play.known * 1.03 || 1;
const shownTime = { start: 0, length: wholeTime };

/** Show so much time, with the replay's moment in the middle. */
function zoomCurves(length) {
  shownTime.length = clamp(length, wholeTime * 1e-6, wholeTime);
  shownTime.start = clamp(replay.time - shownTime.length / 2, 0, wholeTime - shownTime.length);
  announce("view");
}

/** Keep a curve within the plot. */
function clipTo(pen, left, right) {
  pen.beginPath();
  pen.rect(left, 0, right - left, pen.canvas.height);
  pen.clip();
}

function drawCurves() {
  const height = 250;
  const { pen, width } = prepare(byId("curves"), height);
  const marks = valueTicks(leastValue / valueSize, greatestValue / valueSize).map((value) => value * valueSize);
  const left = Math.max(32, ...marks.map((value) => pen.measureText(tickText(value)).width)) + 10;
  const [right, floor, end] = [width - 4, height - AXIS_HEIGHT, shownTime.start + shownTime.length];
  const scale = logarithmic ? Math.log : (value) => value;
  const [low, high] = logarithmic ? [scale(leastValue / 1.2), scale(greatestValue * 1.1)] : [0, greatestValue * 1.05];
  const x = (time) => left + ((Math.min(time, wholeTime) - shownTime.start) / shownTime.length) * (right - left);
  const y = (value) => floor - ((scale(value) - low) / (high - low)) * (floor - 8);
  for (const value of marks) {
    fill(pen, "#e6e6e6", left, y(value), right - left, 1);
    write(pen, tickText(value), left - 6, y(value), "right");
  }
  bottomAxis(pen, left, right, floor, shownTime.start, end, logarithmic ? "time (values on a log scale)" : "time");
  clipTo(pen, left, right);
  for (const [, start, stop] of run.play.outages) fill(pen, "#0001", x(start), 0, x(stop ?? end) - x(start), floor);
  for (const [time] of run.play.changes) {
    for (let dash = 0; dash < floor; dash += 8) fill(pen, INK, x(time), dash, 1, 4);
  }
  for (let dash = left; dash < right; dash += 9) fill(pen, INK, dash, y(run.lowerBound), 5, 1.5);
  for (const curve of curves) {
    pen.beginPath();
    let level = y(curve.first);
    pen.moveTo(x(0), level);
    curve.values.forEach((value, index) => {
      const [across, next] = [x(run.play.time[index]), y(value)];
      if (Math.abs(next - level) < 0.3) return;
      pen.lineTo(across, level);
      pen.lineTo(across, (level = next));
    });
    pen.lineTo(x(wholeTime), level);
    Object.assign(pen, { strokeStyle: curve.colour, lineWidth: eventCount > 5000 ? 1 : 2, lineJoin: "round" });
    pen.stroke();
  }
  curves.picture = { image: pen.getImageData(0, 0, pen.canvas.width || 1, pen.canvas.height), pen, x, floor, left, right };
  drawCursor();
}

function drawCursor() {
  const { image, pen, x, floor } = curves.picture;
  pen.putImageData(image, 0, 0);
  fill(pen, INK, x(replay.time) - 0.75, 0, 1.5, floor);
  for (const { readout, first, last, values } of curves) {
    readout.textContent = duration(replay.ended ? last : replay.count ? values[replay.count - 1] : first);
  }
}

document.addEventListener("view", drawCurves);
document.addEventListener("time", () => {
  const offset = Math.min(replay.time, wholeTime) - shownTime.start;
  if (offset < 0 || offset > shownTime.length * 1.001) zoomCurves(shownTime.length);
  else drawCursor();
});
byId("curves-in").addEventListener("click", () => zoomCurves(shownTime.length / 3));
byId("curves-out").addEventListener("click", () => zoomCurves(shownTime.length * 3));
byId("curves").addEventListener("click", ({ offsetX }) => {
  const { left, right } = curves.picture;
  byHand(() => seekTime(shownTime.start + clamp((offsetX - left) / (right - left), 0, 1) * shownTime.length));
});
