"""MS-EmpiRe's deterministic steps as slow loops over plain lists: an oracle for small inputs."""

import itertools
import math
import statistics

NORMAL = statistics.NormalDist()
REPEATS = [4, 7, 9, 11, 12, 13, 14, 15, 15, 15, 15, 15, 14, 13, 12, 11, 9, 7, 4]


def quantile(values, share):
    return sorted(values)[int(share * len(values))]


def seen(row):
    return [x for x in row if not math.isnan(x)]


def pool(rows, column_pairs):
    return seen([row[j] - row[i] for row in rows for i, j in column_pairs])


def align(rows):
    groups = [[column] for column in range(len(rows[0]))]
    while len(groups) > 1:
        pools = {
            (g, h): pool(rows, list(itertools.product(groups[g], groups[h])))
            for g, h in itertools.combinations(range(len(groups)), 2)
        }
        g, h = min(pools, key=lambda two: statistics.stdev(pools[two]))
        median = statistics.median(pools[g, h])
        rows = [[x - median * (j in groups[h]) for j, x in enumerate(row)] for row in rows]
        groups[g] += groups.pop(h)
    column_pairs = list(itertools.combinations(range(len(rows[0])), 2))
    return rows, statistics.stdev(pool(rows, column_pairs))


def normalise(reference, test):
    (reference, sd_a), (test, sd_b) = align(reference), align(test)
    reference, test = [seen(row) for row in reference], [seen(row) for row in test]
    values = sorted(y - x for a, b in zip(reference, test, strict=True) for x in a for y in b)
    half = max(sd_a, sd_b) / 2
    mode = max(values, key=lambda centre: sum(abs(v - centre) <= half for v in values))
    return [(exact(a, 0), exact(b, mode)) for a, b in zip(reference, test, strict=True)]


def exact(values, offset):
    """With few enough binary digits that their differences tie where they should."""
    return [round((x - offset) * 2**36) / 2**36 for x in values]


def level(values):
    return math.log2(sum(2**x for x in values) / len(values))


def window_errors(peptides, is_symmetric):
    candidates = [[], [], []]
    for a, b in peptides:
        for errors, side in zip(candidates, (a, b), strict=False):
            errors += [y - x for x, y in itertools.permutations(side, 2)]
            errors += [x - level(side) for x in side]
        candidates[2] += [y - x - (level(b) - level(a)) for x in a for y in b]
    errors = []
    for sign in (-1, 1):
        parts = [[e for e in candidate if sign * e >= 0] for candidate in candidates]
        errors += max(parts, key=lambda part: quantile([abs(e) for e in part], 0.341))
    return errors + [-e for e in errors] if is_symmetric else errors


def errors_by_peptide(peptides, is_symmetric):
    intensity = [2 ** min(level(a), level(b)) for a, b in peptides]
    ranked = sorted(range(len(peptides)), key=intensity.__getitem__)
    half = min(600, len(peptides) // 20)
    centres = range(half, len(peptides) - half // 4 + 1, half // 4)
    windows = [ranked[centre - half : centre + half] for centre in centres]
    errors = [window_errors([peptides[i] for i in window], is_symmetric) for window in windows]
    for peptide, m in enumerate(intensity):
        margins = [
            (min(m - intensity[window[0]], intensity[window[-1]] - m), index)
            for index, window in enumerate(windows)
            if peptide in window
        ]
        yield errors[max(margins)[1] if margins else -1]


def sum_of_z(errors, ratios, shift):
    total = 0
    for f in (ratio - shift for ratio in ratios):
        tail = sum(e > f if f > 0 else e <= f for e in errors)
        total += abs(NORMAL.inv_cdf((tail + 1) / (len(errors) + 1))) * (-1 if f < 0 else 1)
    return total


def smear(ratios, spread):
    offsets = [spread * NORMAL.inv_cdf(k / 20) for k in range(1, 20)]
    return [f + g for f in ratios for g, n in zip(offsets, REPEATS, strict=True) for _ in range(n)]


def core(points):
    points, half = sorted(points), len(points) // 2
    runs = zip(points, points[half - 1 :], strict=False)
    return min(runs, key=lambda run: run[1] - run[0])


def analyse(reference, test, proteins, is_symmetric):
    """From log2 rows: the proteins' fold changes; per peptide its centre, S, and both D."""
    peptides = normalise(reference, test)
    errors = list(errors_by_peptide(peptides, is_symmetric))
    ratios = [[y - x for x in a for y in b] for a, b in peptides]
    points = [
        smear(f, quantile([abs(e) for e in window], 0.682))
        for f, window in zip(ratios, errors, strict=True)
    ]
    pooled = {protein: [] for protein in sorted(proteins)}
    for protein, own in zip(proteins, points, strict=True):
        pooled[protein] += own
    cores = {protein: core(own) for protein, own in pooled.items()}
    rows = []
    for protein, own, f, window in zip(proteins, points, ratios, errors, strict=True):
        centre, (low, high) = quantile(own, 0.5), cores[protein]
        edge = low if centre < min(0, low) else high if centre > max(0, high) else None
        total = sum_of_z(window, f, 0)
        evidence = [
            math.nan if shift is None else abs(total) - abs(sum_of_z(window, f, shift))
            for shift in (centre, edge)
        ]
        rows.append((centre, total, *evidence))
    return [quantile(own, 0.5) for own in pooled.values()], rows
