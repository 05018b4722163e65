"use strict";
// The recorded run, and what every drawing shares. Names only ever reach the page as text.

const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("data").textContent);
const jobCount = run.jobs.start.length;
const INK = "#222";
const FAINT = "#5f5f5f";
const BUSY = "#6699cc";
const AXIS_HEIGHT = 38;

const jobName = (job) => (run.jobNames ? run.jobNames[job] : `job ${job}`);
const machineName = (machine) => (machine < 0 ? "no machine" : run.machineNames?.[machine] ?? `machine ${machine}`);
const jobColour = (job) => run.colours.jobs[job % run.colours.jobs.length];
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

function number(value, digits = 6) {
  if (value === null) return "–";
  if (value !== 0 && (Math.abs(value) >= 1e12 || Math.abs(value) < 1e-4)) return value.toExponential(digits - 1);
  const whole = Math.abs(value) >= 10 ** (digits - 1);
  return value.toLocaleString("en-US", whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
}

/** The greatest unit of which a time is at least 2, as its size and its name; none unless times are seconds. */
function unitFor(time) {
  if (!run.inSeconds) return [1, ""];
  return [[86400, " days"], [3600, " h"], [60, " min"]].find(([size]) => Math.abs(time) >= 2 * size) ?? [1, " s"];
}

function duration(time, digits = 6) {
  const [size, unit] = unitFor(time);
  return time === null ? "–" : number(time / size, digits) + unit;
}

function element(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

/** A cell of a table's body. On a narrow screen it shows its column's heading. */
function addCell(row, text, className = "") {
  const heading = row.closest("table").tHead.rows[0].cells[row.cells.length].textContent;
  element(row, "td", text, className).dataset.label = heading;
}

/** Clear a canvas and size it for the screen's pixels. */
function prepare(canvas, height) {
  const ratio = window.devicePixelRatio || 1;
  canvas.style.height = `${height}px`;
  const width = canvas.clientWidth;
  canvas.width = width * ratio;
  canvas.height = height * ratio;
  const pen = canvas.getContext("2d", { willReadFrequently: canvas.id === "curves" });
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return { pen, width };
}

function write(pen, text, x, y, align = "center", colour = FAINT) {
  pen.textAlign = align;
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

function fill(pen, style, x, y, width, height) {
  pen.fillStyle = style;
  pen.fillRect(x, y, width, height);
}

function shortened(pen, text, room) {
  let kept = text.slice(0, 60);
  while (kept.length > 1 && pen.measureText(kept === text ? kept : `${kept}…`).width > room) kept = kept.slice(0, -1);
  return kept === text ? text : `${kept}…`;
}

/** Write a job's name in a box, if it fits. */
function nameBox(pen, job, x, y, width, height) {
  if (height < 12 || width < 14) return;
  const name = run.jobNames ? run.jobNames[job] : String(job);
  const faded = selection.job >= 0 && job !== selection.job;
  const dark = !faded && run.colours.dark.includes(job % run.colours.jobs.length);
  pen.globalAlpha = 1;
  if (pen.measureText(name).width + 6 < width) {
    write(pen, name, x + width / 2, y + height / 2 + 1, "center", dark ? "#fff" : "#000");
  }
}

function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step + 0);
}

function bottomAxis(pen, left, right, y, low, high, label) {
  fill(pen, "#999", left, y, right - left, 1);
  const [size, unit] = unitFor(high);
  const room = pen.measureText(duration(high, high - low < high / 50 ? 9 : 3)).width + 40;
  let taken = -Infinity; // where the last label ends
  for (const value of ticks(low / size, high / size, Math.max(2, Math.floor((right - left) / room)))) {
    const x = left + ((value * size - low) / (high - low)) * (right - left);
    const text = number(value, 9) + (value ? unit : "");
    fill(pen, "#999", x, y, 1, 4);
    const half = pen.measureText(text).width / 2;
    const middle = clamp(x, half, pen.canvas.clientWidth - half);
    if (middle - half < taken + 8) continue;
    write(pen, text, middle, y + 13);
    taken = middle + half;
  }
  write(pen, label, (left + right) / 2, y + 30);
}

/** Label the lanes of `count` machines from `first`, and return the room that the labels take. */
function laneLabels(pen, first, count, pitch, width) {
  const label = (lane) => run.machineNames?.[first + lane] ?? String(first + lane);
  const lanes = [];
  for (let lane = 0; lane < count; lane += Math.ceil(14 / pitch)) lanes.push(lane);
  const room = Math.min(width / 4, Math.max(...lanes.map((lane) => pen.measureText(label(lane)).width))) + 1;
  for (const lane of lanes) write(pen, shortened(pen, label(lane), room), room, Math.max(6, (lane + 0.5) * pitch), "right");
  return room + 8;
}

function hatching(pen, ground, line) {
  const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 });
  const own = tile.getContext("2d");
  fill(own, ground, 0, 0, 6, 6);
  for (let step = 0; step < 6; step++) fill(own, line, step, 5 - step, 1, 1);
  return pen.createPattern(tile, "repeat");
}

function showTip(event, text) {
  const tip = byId("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = `${clamp(event.clientX + 14, 0, window.innerWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${clamp(event.clientY + 16, 0, window.innerHeight - tip.offsetHeight - 4)}px`;
}

/** Ask the drawings to draw again: "time" for those of the replay, and "view" for all. */
const announce = (change) => document.dispatchEvent(new Event(change));
window.addEventListener("resize", () => announce("view"));
window.addEventListener("DOMContentLoaded", () => announce("view"));
