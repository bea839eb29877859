// Fetches frames for where the thumb is about to be, so that a drag never waits for the network.
import { decode, emit, on, propsOf, same, setProps } from "./dash.mjs";
import { textAt, view } from "./view.mjs";

const BATCH = 8; // The most frames that one request asks for.
const MAX_KEPT = 400;
const FRAME_MS = 20; // Frames that are closer in time than this would not all be seen.

/** @type {{values: Values, frame: Frame}[]} */
let kept = [];
/** All else that the kept frames depend on. @type {unknown} */
let context;
/** @type {{wanted: Values[], time: number, context: unknown} | undefined} */
let asked;
/** The milliseconds that an answer takes, and the frames that the server makes in that time. */
let [latency, supply, isBusy] = [120, BATCH, false];

/** Returns the distance between two sets of values, in sliders' steps. @type {(one: Values, other: Values, steps: Values) => number} */
const distance = (one, other, steps) =>
  Math.hypot(...Object.keys(steps).map((key) => (one[key] - other[key]) / steps[key]));

/** @type {(values: Values, steps: Values) => {frame?: Frame, gap: number}} */
export function nearest(values, steps) {
  const others = Object.entries(view.fields).filter(([key]) => !(key in values));
  const now = [others, Object.keys(values), propsOf("theme")?.computedColorScheme];
  if (!same(now, context)) [kept, context] = [[], now];
  const gaps = kept.map((entry) => distance(entry.values, values, steps));
  const gap = Math.min(...gaps);
  return { frame: kept[gaps.indexOf(gap)]?.frame, gap };
}

/** Asks for frames along the thumb's way. `speeds` are in steps a millisecond; `allow` keeps a value on its slider.
 * @type {(values: Values, steps: Values, speeds: Values, allow: (key: string, value: number) => number) => void} */
export function fetchAhead(values, steps, speeds, allow) {
  if (asked) return;
  const speed = Math.hypot(...Object.values(speeds));
  const stride = Math.max(speed * Math.max(FRAME_MS, latency / supply), 1);
  /** @param {number} lead */
  const ahead = (lead) => {
    const moved = (/** @type {string} */ key) => values[key] + steps[key] * Math.round((lead * speeds[key]) / speed);
    return Object.fromEntries(Object.keys(values).map((key) => [key, allow(key, moved(key))]));
  };
  const { gap } = nearest(values, steps);
  const wanted = gap > Math.max(speed * latency, 0.5) ? [values] : [];
  for (let count = 0; count < 2 * BATCH && wanted.length < BATCH && speed > 0 && !isBusy; count++) {
    const next = ahead(speed * latency + count * stride);
    const isNew = wanted.every((other) => distance(other, next, steps) > 0.5);
    if (isNew && nearest(next, steps).gap > stride / 2) wanted.push(next);
  }
  if (!wanted.length && isBusy && gap > 0.5) wanted.push(values);
  if (!wanted.length) return;
  asked = { wanted, time: performance.now(), context };
  const data = wanted.map((point) =>
    Object.fromEntries(Object.entries(point).map(([key, value]) => [key, textAt(key, value)])),
  );
  setProps("preview-wanted", { data });
}

/** @param {{frames: Frame[], isBusy: boolean}} reply */
function takeFrames(reply) {
  if (!asked) return;
  const { wanted, time } = asked;
  const fresh =
    asked.context === context
      ? reply.frames.map((frame, index) => ({ values: wanted[index], frame: decode(frame) }))
      : [];
  kept = [...kept, ...fresh].slice(-MAX_KEPT);
  [latency, isBusy, asked] = [(latency + performance.now() - time) / 2, reply.isBusy, undefined];
  supply = reply.frames.length < wanted.length ? reply.frames.length : Math.min(supply + 1, BATCH);
  emit("frames");
}

on("refusal", () => {
  asked = undefined;
});

on("reply", (outputs) => outputs?.["preview-frames"] && takeFrames(outputs["preview-frames"].data));
