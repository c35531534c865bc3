// Ties the volcano plot and the protein table to the panel of one protein.

const HEADING_FACTS = ["protein", "gene", "description"];

function byName(columns) {
  return Object.fromEntries(columns.map((column) => [column.name, column]));
}

function valuesOf(columns, row) {
  return Object.fromEntries(Object.values(columns).map(({ name, values }) => [name, values[row]]));
}

/** For each owner, the rows that point to it. */
function groupRows(owners) {
  const groups = [];
  owners.forEach((owner, row) => (groups[owner] ??= []).push(row));
  return groups;
}

function showFacts(figure, columns, row) {
  const facts = Object.values(columns)
    .filter(({ name, values }) => !HEADING_FACTS.includes(name) && !isMissing(values[row]))
    .map(({ name, label, description, kind, values }) =>
      html(
        "div",
        { class: kind, title: `${name}: ${description}`, "data-column": name },
        html("dt", {}, label),
        html("dd", {}, formatValue(values[row], kind)),
      ),
    );
  figure.replaceChildren(html("dl", { class: "facts" }, ...facts));
}

function startExplorer(data) {
  const part = (id) => document.getElementById(id);
  const proteinColumns = byName(data.protein_facts);
  const peptidesOf = groupRows(data.protein_of_peptide);
  const stretchesOf = groupRows(data.stretches.protein);
  data.domainsOf = groupRows(data.domains.protein);
  data.regionsOf = groupRows(data.regions.peptide);
  data.peptideColumns = byName([...data.peptides.columns, ...data.peptide_facts]);
  const sequences = data.peptideColumns.peptide.values;
  const state = {
    protein: null,
    rows: [],
    quantity: "delta_tm_c",
    chosen: null,
    pick: openPeptide,
  };
  let markPeptide = () => {};

  const quantities = html(
    "select",
    {
      "aria-label": "Quantity",
      change: (event) => ((state.quantity = event.target.value), showWoods()),
    },
    ...["delta_tm_c", "native_change", "plateau_change", ...Object.keys(SCORES)].map((value) =>
      html("option", { value }, data.peptideColumns[value].label),
    ),
  );

  const views = html(
    "select",
    { "aria-label": "View of the curves", change: showCurves },
    html("option", { value: "scaled" }, "Scaled, with fits"),
    html("option", { value: "measured" }, "As measured"),
  );

  function showCurves() {
    const describe = views.value === "measured" ? measuredChart : peptideChart;
    showChart(part("curves"), describe(data, state.chosen));
    part("curves").querySelector("h3").after(views);
  }

  function showWoods() {
    showChart(part("woods"), woodsChart(data, state.protein, state.rows, state));
    part("woods").querySelector("h3").after(quantities);
  }

  function openPeptide(row) {
    state.chosen = row;
    const isOfLevel = data.measured.calls.includes(data.peptideColumns.call.values[row]);
    views.value = isOfLevel ? "measured" : "scaled";
    showCurves();
    if (data.is_protein_level) return;
    showWoods();
    markPeptide(row);
  }

  function openProtein(row, wanted = "") {
    const protein = { row, ...valuesOf(proteinColumns, row) };
    Object.assign(state, { protein, rows: peptidesOf[row] });
    markProtein(row);
    part("protein-name").textContent = protein.gene || protein.protein || "No protein named";
    part("protein-description").textContent = [protein.gene && protein.protein, protein.description]
      .filter(Boolean)
      .join(" · ");
    showFacts(part("protein-facts"), proteinColumns, row);
    if (!data.is_protein_level) {
      showChart(part("barcode"), barcodeChart(data, protein, stretchesOf[row] ?? []));
      markPeptide = showListing(part("peptides"), data.peptides, {
        rows: state.rows,
        pick: openPeptide,
      });
    }
    const { p_value: ofShift, change_q_value: ofChange, delta_tm_c: shift } = data.peptideColumns;
    const p = data.measured.calls.includes(protein.call) ? ofChange : ofShift;
    const bestFirst = [...state.rows].sort(compareBy(shift.values, 0)).sort(compareBy(p.values, 1));
    openPeptide(bestFirst.find((peptide) => sequences[peptide] === wanted) ?? bestFirst[0]);
  }

  // The address names the open protein, so that a link can lead to it.
  function pick(row) {
    openProtein(row, part("proteins").querySelector("input").value.trim().toUpperCase());
    history.replaceState(null, "", `#${new URLSearchParams({ protein: state.protein.protein })}`);
    part("protein").scrollIntoView();
  }

  function followAddress() {
    const name = new URLSearchParams(location.hash.slice(1)).get("protein");
    const row = ["protein", "gene"]
      .map((column) => proteinColumns[column].values.indexOf(name))
      .find((i) => i >= 0);
    if (name && row >= 0) pick(row);
  }

  const proteinSequences = Array.from(peptidesOf, (rows = []) =>
    rows.map((row) => sequences[row]).join(" "),
  );
  const markProtein = showListing(
    part("proteins"),
    { ...data.proteins, columns: data.proteins.columns.map(({ name }) => proteinColumns[name]) },
    {
      pick,
      searched: [HEADING_FACTS.map((name) => proteinColumns[name].values), [proteinSequences]],
    },
  );
  for (const mark of data.volcano.marks.filter(({ rows }) => rows))
    mark.pick = (i) => pick(mark.rows[i]);
  showChart(part("volcano"), data.volcano);
  if (!peptidesOf.length) return part("protein").remove();
  openProtein(0);
  addEventListener("hashchange", followAddress);
  requestAnimationFrame(followAddress);
}
