// Keeps the page in step with the board's events. Text from outside is only ever set as textContent.

import { Chart } from "./charts.js";

const RATE_HZ = 128, KEPT_SAMPLES = 1280, TREND_S = 600;
const STALE_MS = 3000, LOST_MS = 4000, RETRY_MS = 1000;
const LINK = { connecting: "Connecting", live: "Live", silent: "Sensor silent", reconnecting: "Sensor lost", ended: "Ended" };

const byId = (id) => document.getElementById(id);
const charts = Object.fromEntries(["waves", "pressure-trend", "rate-trend"].map((id) => [id, new Chart(byId(id))]));

let state = {}, waves = {}, trend = [], beat = null;
let events = null, connected = false;
let heardAt = 0, beatAt = 0, samplesAt = 0, frameAt = 0;
let endS = 0, shownS = 0, blockS = 0;

function connect() {
  events?.close();
  heardAt = performance.now();
  events = new EventSource(`events${location.search}`);
  events.onmessage = ({ data }) => receive(JSON.parse(data));
  events.onerror = () => {
    // EventSource gives up after an error status, so every retry is made here.
    events.close();
    connected = false;
    heardAt = performance.now() - LOST_MS + RETRY_MS;
  };
}

function receive({ fresh_start, waves: newWaves, end_s, beat: newBeat, trend: newTrend, ...changes }) {
  heardAt = performance.now();
  connected = true;
  if (fresh_start) [state, waves, trend, beat] = [{}, {}, [], null];
  Object.assign(state, changes);
  if (newWaves) {
    for (const [name, values] of Object.entries(newWaves)) {
      const points = values.map((value, index) => [end_s - (values.length - 1 - index) / RATE_HZ, value]);
      waves[name] = [...(waves[name] ?? []), ...points].slice(-KEPT_SAMPLES);
    }
    blockS = Math.min(Math.max(newWaves.pulse.length / RATE_HZ, 0.98 * blockS), 1.5);
    [endS, samplesAt] = [end_s, heardAt];
  }
  if (newBeat) [beat, beatAt] = [newBeat, heardAt];
  if (newTrend) {
    trend = [...trend, ...newTrend].filter(([time]) => time >= newTrend.at(-1)?.[0] - TREND_S);
    drawTrends();
  }
  if (newBeat || fresh_start) showText();
}

function set(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function showText() {
  const now = performance.now(), status = state.status ?? { state: "connecting" };
  const live = connected && status.state === "live" && now - samplesAt < STALE_MS;
  const shown = live && beat && now - beatAt < STALE_MS + 1000 * blockS ? beat : {};
  const whole = (value) => (value == null ? "--" : value.toFixed(0));
  const pair = (high, low) => (high == null ? "--" : `${whole(high)}/${whole(low)}`);
  const stalled = status.state === "live" && !live;

  document.body.classList.toggle("stale", !live);
  set("link", connected || status.state === "ended" ? LINK[stalled ? "silent" : status.state] : "No connection");
  const battery = state.battery_percent == null ? "" : ` · battery ${state.battery_percent} %`;
  set("source", state.run ? `${state.run.source} · ${state.run.model} model${battery}` : "");
  set("central", pair(shown.central_sbp_mmhg, shown.central_dbp_mmhg));
  const interval = shown.central_sbp_uncertainty_mmhg;
  set("central-unit", interval == null ? "mmHg" : `mmHg · model ±${whole(interval)}`);
  set("peripheral", pair(shown.sbp_mmhg, shown.dbp_mmhg));
  set("rate", whole(shown.heart_rate_bpm));
  set("aix", whole(shown.aix_percent));
  set("advice", advice(shown, status, live));
  byId("advice").classList.toggle("good", Boolean(shown.ok && !shown.unfamiliar));
  set("calibration", describeCalibration(state.calibration));
}

function advice(shown, status, live) {
  if (!connected) return "The board cannot be reached. This page reconnects by itself.";
  if (!live) return status.message || "No samples are coming in.";
  if (shown.reason) return state.advice[shown.reason];
  if (shown.unfamiliar) return "This pulse is unlike those the model learned from. Trust it less.";
  return shown.ok ? "Good signal." : "Waiting for a beat.";
}

function describeCalibration(calibration) {
  if (!calibration) return "None, so no mmHg. Enter an arm cuff's reading.";
  const { source, sbp_mmhg, dbp_mmhg, time_s } = calibration;
  if (time_s === null) return `From the ${source}.`;
  const minutes = Math.floor(Math.max(endS - time_s, 0) / 60);
  return `${source}: ${sbp_mmhg.toFixed(0)}/${dbp_mmhg.toFixed(0)} mmHg, ${minutes} min old.`;
}

function drawTrends() {
  const end = trend.at(-1)?.[0] ?? 0, minutes = [1, 2, 5, 10].find((length) => 60 * length >= end) ?? 10;
  const axis = { end, seconds: 60 * minutes, step: 10, ticks: [[60 * minutes, `${minutes} min ago`], [0, "now"]] };
  const line = (name, column) => ({ name, points: trend.map((row) => [row[0], row[column]]) });
  charts["pressure-trend"].draw([line("peripheral", 3), line("central", 2)], axis);
  charts["rate-trend"].draw([line("ink", 4)], axis);
  byId("beats").replaceChildren(
    ...trend.slice(-20).map(([, ok]) => Object.assign(document.createElement("i"), { className: ok ? "" : "refused" })),
  );
}

function drawWaves(now) {
  // Samples come in bursts. The picture moves at a steady pace, a burst behind, and is nudged to keep up.
  const elapsedS = (now - frameAt) / 1000, behindS = endS + (now - samplesAt) / 1000 - blockS - 0.1 - shownS;
  shownS = Math.min(shownS + (Math.abs(behindS) > 2 ? behindS : elapsedS + 0.02 * behindS), endS);
  frameAt = now;
  const seconds = innerWidth < 700 ? 4 : 6;
  const has = (name) => waves[name]?.some(([time, value]) => value !== null && time > shownS - seconds && time <= shownS);
  const kind = ["mmhg", "shape"].find((each) => has(`central_${each}`));
  // With nothing to trust, the bare input helps in placing the sensor.
  const lines = kind
    ? ["peripheral", "central"].map((name) => ({ name, points: waves[`${name}_${kind}`] }))
    : [{ name: "soft", points: waves.pulse ?? [] }];
  set("wave-unit", { mmhg: "mmHg", shape: "Shape only" }[kind] ?? "Sensor input");
  const ticks = Array.from({ length: seconds }, (_, before) => [before, before ? `−${before} s` : "now"]);
  charts.waves.draw(lines, { end: shownS, seconds, step: kind === "mmhg" ? 10 : 0.25, ticks, glide: 0.08 });
  requestAnimationFrame(drawWaves);
}

byId("cuff").onsubmit = async (event) => {
  event.preventDefault();
  try {
    const body = `${byId("sbp").value}/${byId("dbp").value}`;
    const response = await fetch(`cuff${location.search}`, { method: "POST", body });
    set("cuff-reply", await response.text());
    if (response.ok) event.target.reset();
  } catch {
    set("cuff-reply", "The board cannot be reached, so the reading was not used.");
  }
};

setInterval(() => {
  if (performance.now() - heardAt > LOST_MS) {
    connected = false;
    connect();
  }
  showText();
}, 250);
addEventListener("resize", drawTrends);
connect();
requestAnimationFrame(drawWaves);
