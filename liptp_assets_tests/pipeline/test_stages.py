import gzip

from liptp_assets.pipeline import digests
from liptp_assets.pipeline.graph import STAGES
from liptp_assets.pipeline.stage import Stage
from liptp_assets.settings import Settings
from liptp_assets.settings.section import Section
from liptp_assets.simulate.abundance import AbundanceSimulation, simulate_abundance
from liptp_assets.simulate.qc import write_simulated_qc_runs
from liptp_assets_tests.datasets import read_tsv, write_thermal
from liptp_assets_tests.pipeline.driving import update


def write_extras(folder):
    """Protein annotations, domains and a structure that fit the folder's simulated proteins."""
    entries = (folder / "proteome.fasta").read_text().split(">")[1:]
    sequences = {e.split("|")[1]: "".join(e.splitlines()[1:]) for e in entries}
    rows = "".join(f"{name}\tset{i % 2}\t{i}.5\n" for i, name in enumerate(sequences))
    (folder / "protein_annotations.tsv").write_text("protein\tfamily\tcharge\n" + rows)
    rows = "".join(f"{name}\twhole\t1\t{len(each)}\n" for name, each in sequences.items())
    (folder / "domains.tsv").write_text("protein\tdomain\tstart\tend\n" + rows)

    import gemmi

    name, sequence = next(iter(sequences.items()))
    residues = gemmi.expand_one_letter_sequence(sequence, gemmi.ResidueKind.AA)
    atoms = "".join(
        f"ATOM  {i:5d}  CA  {residue} A{i:4d}    {i * 3.8:8.3f}   0.000   0.000  1.00 80.00"
        "           C\n"
        for i, residue in enumerate(residues, start=1)
    )
    (folder / f"{name}.pdb.gz").write_bytes(gzip.compress(atoms.encode()))


def test_every_stage_runs_and_declares_each_setting_that_it_reads(home, monkeypatch):
    """An undeclared setting could change without its results being recomputed."""
    sections = {type(value): name for name, value in Settings() if isinstance(value, Section)}
    read, running = {}, []

    def spy(self, name):
        kind = type(self)
        is_setting = name in kind.model_fields and name not in sections.values()
        if running and is_setting and (kind is Settings or kind in sections):
            read[running[-1]].add(f"{sections.get(kind, '')}.{name}".lstrip("."))
        return object.__getattribute__(self, name)

    def watched(stage):
        def compute(inputs):
            read.setdefault(stage.name, set())
            running.append(stage.name)
            try:
                return stage.compute(inputs)
            finally:
                running.pop()

        return compute

    class Watched:
        def __init__(self, stage: Stage):
            self.stage, self.compute = stage, watched(stage)

        def __getattr__(self, name):
            return getattr(self.stage, name)

    thermal = write_thermal(home.inbox / "thermal")
    write_simulated_qc_runs(thermal, n_runs=1, duration_min=5)
    write_extras(thermal)
    (thermal / "liptp.toml").write_text("[thermal]\nwrite_authors_files = true")
    abundance = simulate_abundance(AbundanceSimulation(n_peptides=200, perturbations=("salt",)))
    folders = [thermal, *abundance.write(home.inbox)]
    monkeypatch.setattr(Section, "__getattribute__", spy, raising=False)
    monkeypatch.setattr(
        "liptp_assets_tests.pipeline.driving.STAGES", {n: Watched(s) for n, s in STAGES.items()}
    )
    for folder in folders:
        update(home, folder)

    assert read.keys() == STAGES.keys()
    assert "thermal.quantile" in read["residue_scores"]
    undeclared = {
        (name, path)
        for name, paths in read.items()
        for path in paths
        if not {path, path.partition(".")[0]} & set(STAGES[name].settings)
    }
    assert undeclared == set()
    results = home.results / "datasets" / "thermal" / "TMAO"
    assert len(read_tsv(results / "analyses" / "domain_shifts.tsv"))
    assert len(read_tsv(results / "analyses" / "set_enrichment.tsv"))
    assert list((results / "structures").glob("*.pdb"))
    assert (results / "python_output" / "MLL_TMAO_FT.csv").exists()


def test_a_code_version_follows_imports_and_page_templates(tmp_path, monkeypatch):
    files = {
        "stage.py": "",
        "a.py": "def f():\n    from liptp_assets.sub import b\n",
        "sub/__init__.py": "",
        "sub/b.py": "from liptp_assets.sub.c import (\n    x,\n)\n",
        "sub/c.py": "import jinja2\n",
        "sub/web/page.js": "",
        "unrelated.py": "",
    }
    (tmp_path / "sub" / "web").mkdir(parents=True)
    for name, source in files.items():
        (tmp_path / name).write_text(source)
    monkeypatch.setattr(digests, "_PACKAGE", tmp_path)
    monkeypatch.setattr(digests, "_source_and_imports", digests._source_and_imports.__wrapped__)

    def is_changed_by(name):
        before = digests.code_version.__wrapped__("stage", ("a",))
        (tmp_path / name).write_text(files[name] + "# edited")
        return digests.code_version.__wrapped__("stage", ("a",)) != before

    assert [name for name in files if not is_changed_by(name)] == ["unrelated.py"]
