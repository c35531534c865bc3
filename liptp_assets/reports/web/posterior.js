// A Gaussian process on the grid, from its stored hyperparameters and points. Nothing is fitted
// here; this only saves the page from carrying 400 numbers per peptide.

function cholesky(matrix) {
  const lower = matrix.map(() => []);
  matrix.forEach((row, i) => {
    for (let j = 0; j <= i; j++) {
      const rest = row[j] - dot(lower[i], lower[j]);
      lower[i].push(i === j ? Math.sqrt(rest) : rest / lower[j][j]);
    }
  });
  return lower;
}

/** Over the length of the first. */
function dot(first, second) {
  return first.reduce((sum, value, i) => sum + value * second[i], 0);
}

function solveLower(lower, right) {
  const solution = [];
  lower.forEach((row, i) => solution.push((right[i] - dot(solution, row)) / row[i]));
  return solution;
}

function posterior(model, temperatures, values, grid) {
  const kernel = (a, b) =>
    model.output_scale * Math.exp(-0.5 * ((a - b) / model.length_scale) ** 2);
  const lower = cholesky(
    temperatures.map((a, i) =>
      temperatures.map((b, j) => kernel(a, b) + (i === j ? model.noise : 0)),
    ),
  );
  const whitened = solveLower(
    lower,
    values.map((value) => value - model.mean),
  );
  const curve = { mean: [], latentSd: [], predictiveSd: [] };
  for (const point of grid) {
    const weights = solveLower(
      lower,
      temperatures.map((a) => kernel(a, point)),
    );
    const variance = Math.max(model.output_scale - dot(weights, weights), 0);
    curve.mean.push(model.mean + dot(weights, whitened));
    curve.latentSd.push(Math.sqrt(variance));
    curve.predictiveSd.push(Math.sqrt(variance + model.noise));
  }
  return curve;
}
