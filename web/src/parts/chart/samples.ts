/** A ratio of a handful of calls swings wildly, and would hide a real fault among its noise. */
const SOUND_SAMPLE = 10;

/** The smallest sample that is taken at its word. Where all are small, none is singled out. */
export function soundSample(samples: number[]): number {
  const largest = samples.reduce((largest, size) => Math.max(largest, size), 0);
  return Math.min(SOUND_SAMPLE, Math.ceil(largest / 8));
}
