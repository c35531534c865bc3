// A table that can be searched, sorted and paged.

/** A direction of 1 rises, -1 falls and 0 keeps the order. Missing values always go last. */
function compareBy(values, direction) {
  return (a, b) => {
    const [first, second] = [values[a], values[b]];
    if (isMissing(first) || isMissing(second)) return isMissing(first) - isMissing(second);
    return direction * (first < second ? -1 : first > second ? 1 : 0);
  };
}

/** The rows in which a text contains the query, those with an equal text first. */
function searchRows(rows, texts, query) {
  const wanted = query.trim().toLowerCase();
  if (!wanted) return rows;
  const [equal, others] = [[], []];
  for (const row of rows) {
    const found = texts
      .map((values) => values[row].toLowerCase())
      .filter((t) => t.includes(wanted));
    if (found.length) (found.includes(wanted) ? equal : others).push(row);
  }
  return equal.concat(others);
}

/**
 * Fills a <figure> with a listing. `options.rows` limits it to some rows, and `options.pick` is
 * called with the row that the reader chooses. `options.searched` holds groups of texts to search in
 * turn until one has a match. Gives a function that highlights a row.
 */
function showListing(figure, listing, options = {}) {
  const pageRows = listing.page_rows;
  const columns = listing.columns.filter(
    ({ kind, values }) => kind !== "text" || values.some(Boolean),
  );
  const allRows = options.rows ?? indices(listing.columns[0].values.length);
  const heading = html("header", {}, html("h3", {}, listing.title));
  if (!allRows.length) {
    figure.replaceChildren(heading, emptyState(listing.empty));
    return () => {};
  }
  const texts = columns.filter((column) => column.kind === "text").map((column) => column.values);
  const state = { rows: allRows, page: 0, sorted: null, direction: 1, chosen: null };

  const search = html("input", {
    type: "search",
    placeholder: listing.search_hint,
    "aria-label": `Search ${listing.title}`,
    input: arrange,
    keydown: (event) => event.key === "Enter" && state.rows.length && options.pick?.(state.rows[0]),
  });
  const headers = columns.map((column) =>
    html(
      "th",
      {
        class: column.kind,
        title: `${column.name}: ${column.description}`,
        "data-column": column.name,
      },
      html("button", { click: () => sortBy(column) }, column.label),
    ),
  );
  const body = html("tbody");
  const count = html("span");
  const turn = (pages) => () => ((state.page += pages), render());
  const previous = html("button", { click: turn(-1) }, "Previous");
  const next = html("button", { click: turn(1) }, "Next");

  function sortBy(column) {
    state.direction = state.sorted === column ? -state.direction : 1;
    state.sorted = column;
    const order = state.direction > 0 ? "ascending" : "descending";
    headers.forEach((th, i) =>
      th.setAttribute("aria-sort", columns[i] === column ? order : "none"),
    );
    arrange();
  }

  function arrange() {
    const rows = [...allRows];
    if (state.sorted) rows.sort(compareBy(state.sorted.values, state.direction));
    for (const group of options.searched ?? [texts]) {
      Object.assign(state, { rows: searchRows(rows, group, search.value), page: 0 });
      if (state.rows.length) break;
    }
    render();
  }

  function tableRow(row) {
    const cells = columns.map(({ values, kind }) =>
      html(
        "td",
        { class: kind, title: isMissing(values[row]) ? null : values[row] },
        formatValue(values[row], kind),
      ),
    );
    const choice = options.pick && {
      tabindex: 0,
      "aria-selected": row === state.chosen,
      click: () => options.pick(row),
      keydown: (event) => event.key === "Enter" && options.pick(row),
    };
    return html("tr", choice ?? {}, ...cells);
  }

  function render() {
    const start = state.page * pageRows;
    const shown = state.rows.slice(start, start + pageRows);
    const [first, last, all] = [start + 1, start + shown.length, state.rows.length].map((n) =>
      formatValue(n, "integer"),
    );
    body.replaceChildren(...shown.map(tableRow));
    count.textContent = shown.length ? `${first}–${last} of ${all}` : "Nothing matches the search.";
    previous.disabled = state.page === 0;
    next.disabled = start + pageRows >= state.rows.length;
  }

  const isLong = allRows.length > pageRows;
  const table = html("table", {}, html("thead", {}, html("tr", {}, ...headers)), body);
  const parts = [
    fill(heading, {}, [(isLong || options.pick) && search]),
    html("div", { class: listing.is_prose ? "rows prose" : "rows" }, table),
    (isLong || options.pick) && html("footer", {}, count, isLong && previous, isLong && next),
    listing.caption && html("figcaption", {}, listing.caption),
  ];
  figure.replaceChildren(...parts.filter(Boolean));
  render();

  return (row) => {
    const place = state.rows.indexOf(row);
    Object.assign(state, {
      chosen: row,
      page: place < 0 ? state.page : Math.floor(place / pageRows),
    });
    render();
  };
}
