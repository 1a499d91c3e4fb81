"""Random tables, as one file and cut into a folder of parts."""

import gzip

import numpy as np

HEADERS = [None, ["source", "target"], ["gene1", "gene2"], ["who", "whom"]]
# A name, and the cells to draw from. Most of these read in another way if a part holds only some of them.
COLUMNS = [
    ("weight", ["1.5", "2", "0.25"]),
    ("weight", ["1.234,5", "2.000", "3", "7"]),
    ("weight", ["1,234", "2,000", "0.5", "7"]),
    ("flow", ["0", "1", "2", "3", "4", "5", "6"]),
    ("score", ["3", "4", "2.5"]),
    ("paper_index", ["3", "4", "5", "0.5"]),
    ("note", ["x", "y", "7"]),
]


def random_table(rng):
    """The lines above the rows, and the rows."""
    header = HEADERS[rng.integers(len(HEADERS))]
    sep = ";\t "[rng.integers(3)]
    size = int(rng.integers(12, 60))
    ids = [str(node) for node in range(10, 40)] + ["007"] * (rng.random() < 0.3)
    columns = [rng.choice(ids, size), rng.choice(ids, size)]
    names = list(header or ())
    for position in rng.permutation(len(COLUMNS))[: rng.integers(3)]:
        name, cells = COLUMNS[position]
        if name not in names:
            names.append(name)
            columns.append(rng.choice(cells, size))
    rows = [sep.join(row) for row in zip(*columns)]
    top = ["# exported on Monday"] * (rng.random() < 0.3) + [sep.join(names)] * bool(header)
    if not header and rng.random() < 0.3:
        rows.insert(0, sep.join(["40", str(size)]))
    return top, rows


def write_whole_and_parts(rng, whole, folder):
    """Some folders repeat the header in each part, and some parts are empty or packed."""
    top, rows = random_table(rng)
    whole.write_text("\n".join(top + rows) + "\n")
    folder.mkdir()
    cuts = np.sort(rng.integers(0, len(rows) + 1, rng.integers(1, 6)))
    repeats_top = rng.random() < 0.5
    for number, (start, stop) in enumerate(zip([0, *cuts], [*cuts, len(rows)])):
        text = "".join(f"{line}\n" for line in top * (repeats_top or not number) + rows[start:stop]).encode()
        is_packed = rng.random() < 0.2
        (folder / f"part-{number}.txt{'.gz' * is_packed}").write_bytes(gzip.compress(text) if is_packed else text)
