// Whether the user's zoom still belongs on a new figure.

/** Tells whether the stretch between two values meets a range. @type {(one: number, other: number, range?: number[]) => boolean} */
const meets = (one, other, range) =>
  !range || (Math.max(one, other) >= Math.min(...range) && Math.min(one, other) <= Math.max(...range));

/** Tells whether any of a figure would be in view, on the ranges that are `kept`. @type {(figure: Figure, kept: Props) => boolean} */
export function showsAnything({ data, layout }, kept) {
  const [across, up] = ["xaxis", "yaxis"].map((name) =>
    layout[name]?.type === "log" ? kept[name]?.map((/** @type {number} */ end) => 10 ** end) : kept[name],
  );
  if (!across && !up) return true;
  const [from, to] = layout.xaxis.range ?? [-Infinity, Infinity];
  if (!meets(from, to, kept.xaxis)) return false;
  return data.some(({ type, mode, visible, x, y, yaxis }) => {
    if (type !== "scatter" || visible === false) return visible !== false;
    return x.some((/** @type {number} */ _, /** @type {number} */ index) => {
      const next = mode === "markers" ? index : index + 1;
      return meets(x[index], x[next], across) && meets(y[index], y[next], yaxis ? undefined : up);
    });
  });
}
