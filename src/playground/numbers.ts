// Numbers as the page writes them.

export const formatCount = (count: number): string => count.toLocaleString("en");

export const formatShare = (share: number): string =>
  share.toLocaleString("en", { style: "percent", maximumSignificantDigits: 2 });

export function formatBytes(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(bytes || 1) / 3));
  const amount = (bytes / 1000 ** power).toLocaleString("en", { maximumSignificantDigits: 3 });
  return `${amount} ${["bytes", "kB", "MB", "GB"][power]}`;
}

export function formatTime(ms: number): string {
  if (ms >= 1000) return `${(ms / 1000).toFixed(2)} s`;
  return `${ms.toFixed(ms < 100 ? 1 : 0)} ms`;
}

/** Short enough for an axis. */
export function formatTick(value: number): string {
  const size = Math.abs(value);
  const extreme = size >= 1e15 || (size > 0 && size < 1e-4);
  const notation = extreme ? "scientific" : size >= 1e4 ? "compact" : "standard";
  return value.toLocaleString("en", { notation, maximumSignificantDigits: 6 });
}

/** About `count` round numbers within [low, high], and more if there would be under `least`. */
export function ticksWithin(low: number, high: number, count: number, least = 0): number[] {
  const rough = high / count - low / count;
  if (!(rough > 0)) return [low];
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => power * factor >= rough) ?? 10);
  const first = Math.ceil(low / step);
  // Adding zero turns -0 into 0.
  const ticks = Array.from({ length: count + 1 }, (_, at) => (first + at) * step + 0);
  const within = ticks.filter((tick) => tick <= high);
  // A step is at most 2.5 times the rough one, so three times as many always suffice.
  return within.length < least && count < 3 * least
    ? ticksWithin(low, high, count + 1, least)
    : within;
}
