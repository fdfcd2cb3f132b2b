// Counts and sizes, as the terminal writes them.

const GROUPED = new Intl.NumberFormat("en-US");

export function formatCount(count, noun) {
  const digits = GROUPED.format(count);
  return noun ? `${digits} ${noun}${count === 1 ? "" : "s"}` : digits;
}

export function formatBytes(bytes) {
  if (bytes < 1024) return `${bytes} B`;
  let value = bytes / 1024;
  let prefix = 0;
  for (; value >= 1023.95 && prefix < 4; prefix++) value /= 1024;
  return `${value.toFixed(1)} ${"KMGTP"[prefix]}iB`;
}

export function formatChange(change, format) {
  return ["−", "", "+"][Math.sign(change) + 1] + format(Math.abs(change));
}

export function formatShare(part, whole) {
  const percent = whole > 0 ? (100 * part) / whole : 0;
  return percent > 0 && percent < 0.1 ? "under 0.1%" : `${percent.toFixed(1)}%`;
}

/** For a style. */
export function formatPercent(part, whole) {
  return `${whole > 0 ? (100 * part) / whole : 0}%`;
}

export function formatDuration(milliseconds) {
  const seconds = milliseconds / 1000;
  const rounded = (value) => Number(value.toPrecision(value < 10 ? 2 : 3));
  if (seconds < 120) return `${rounded(seconds)} s`;
  return seconds < 7200 ? `${rounded(seconds / 60)} min` : `${rounded(seconds / 3600)} h`;
}

export function toneOfChange(change) {
  return ["good", "", "bad"][Math.sign(change) + 1];
}

/** A test of whether a text, in lower case, has every word of `query`. */
export function matcher(query) {
  const words = query.toLowerCase().split(/\s+/);
  return (text) => words.every((word) => text.includes(word));
}
