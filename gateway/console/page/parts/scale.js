// Scales that read well.

/** The first of 1, 2, 5, 10, 20… that is at least this. */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, least)));
  return [1, 2, 5, 10].map((times) => times * power).find((step) => step >= least);
}
