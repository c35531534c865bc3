// One peptide's points, its two fits with their bands, and its scored regions.

const MODEL_SYMBOLS = { control: "circle", treated: "diamond" };

function peptidePoints(data, row, model) {
  const { runs, points, point_steps: steps } = data;
  const code = (run) => points[row * runs.model.length + run];
  const seen = indices(runs.model.length).filter(
    (run) => runs.model[run] === model && code(run) <= steps,
  );
  return {
    x: seen.map((run) => runs.temperature_c[run]),
    y: seen.map((run) => code(run) / steps),
    tips: seen.map(
      (run) =>
        `${runs.name[run]}\n${runs.temperature_c[run]} °C: ${formatNumber(code(run) / steps)}`,
    ),
  };
}

/** The posterior of one model, or null if the peptide has no fit. */
function peptideFit(data, row, model) {
  const fit = data.fit_of_peptide[row];
  if (fit < 0) return null;
  const stored = Object.fromEntries(
    Object.entries(data.fits[model]).map(([name, all]) => [name, all[fit]]),
  );
  const { x, y } = peptidePoints(data, row, model);
  const curve = posterior(stored, x, y, data.grid_c);
  return curve.mean.every(Number.isFinite) ? { ...curve, goodness: stored.goodness_of_fit } : null;
}

function regionMarks({ regions, colours, grid_c: grid }, rows) {
  const halfStep = (grid[1] - grid[0]) / 2;
  return Object.entries(colours.regions).flatMap(([name, colour]) => {
    const chosen = rows.filter((row) => regions.region_class[row] === name);
    const x = chosen.map((row) => regions.start_c[row] - halfStep);
    const x2 = chosen.map((row) => regions.end_c[row] + halfStep);
    const tips = chosen.map((row) => `${name} region\narea ${formatNumber(regions.area[row])}`);
    return chosen.length ? [{ type: "boxes", name, colour, opacity: 0.3, x, x2, tips }] : [];
  });
}

function peptideChart(data, row) {
  const peptide = valuesOf(data.peptideColumns, row);
  const [bands, lines, points, goodness] = [[], [], [], []];
  for (const [model, colour] of Object.entries(data.colours.models)) {
    const style = { colour, symbol: MODEL_SYMBOLS[model], name: data.names[model] };
    points.push({ type: "points", ...style, size: 3.2, ...peptidePoints(data, row, model) });
    const fit = peptideFit(data, row, model);
    if (!fit) continue;
    for (const sd of [fit.predictiveSd, fit.latentSd]) {
      const [y, y2] = [-1, 1].map((side) =>
        fit.mean.map((mean, i) => mean + side * data.band_sd * sd[i]),
      );
      bands.push({ type: "band", x: data.grid_c, y, y2, colour, opacity: 0.14 });
    }
    lines.push({ type: "line", x: data.grid_c, y: fit.mean, colour });
    goodness.push(formatNumber(fit.goodness));
  }
  const [control, treated] = [peptide.control_tm_c, peptide.treated_tm_c].map((tm) =>
    formatValue(tm),
  );
  const isScored = !isMissing(peptide.stabilisation_score);
  const caption = [
    lines.length &&
      `Bands are ±${data.band_sd} SD of the curve (dark) and of a new point (light). Goodness of fit: ${goodness.join(" and ")}.`,
    !isMissing(peptide.control_tm_c) && `Melting points: ${control} and ${treated} °C.`,
    peptide.left_out &&
      `${isScored ? "Left out of the protein's score" : "No published score"}: ${peptide.left_out}.`,
    peptide.note && `No test of the shift: ${peptide.note}.`,
  ];
  return {
    title: data.is_protein_level ? "Melting curves" : peptide.peptide,
    marks: [...regionMarks(data, data.regionsOf[row] ?? []), ...bands, ...lines, ...points],
    x: { label: "Temperature (°C)" },
    y: {
      label:
        data.fit_of_peptide[row] < 0
          ? "Intensity (share of the largest)"
          : "Scaled intensity (0 to 1)",
    },
    height: 370,
    caption: caption.filter(Boolean).join(" "),
  };
}
