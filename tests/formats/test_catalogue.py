"""A format that is added to the catalogue, and nowhere else, works in every role."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import phasebias
from phasebias.formats import catalogue, recognition
from phasebias.formats.bias_rows import BiasRow, bias_table, product_of, whole_day
from phasebias.formats.description import AsExport, AsProduct, Format
from phasebias.formats.records import FOREVER, CodeBias, CodeTerm, FloatAmbiguities
from phasebias.formats.roles import CODE_BIASES, FLOAT_AMBIGUITIES
from phasebias.hosting.registry import registry
from phasebias.observations.recognised import recognise
from phasebias.solutions import outside_files
from phasebias.times import calendar
from rinex_writer import SATELLITES, dcb, header, sinex, sinex_row, sp3, write

DAY = whole_day(calendar(2020, 3, 1))
VALUES = dict(zip(SATELLITES, (0.1, -0.2, 0.3, 0.05), strict=True))


def values_in(path):
    return {name: float(value) for name, value in map(str.split, path.read_text().splitlines()[1:])}


def read_product(path):
    rows = [BiasRow("G:WL", *DAY, name, value) for name, value in values_in(path).items()]
    term = CodeTerm("G:WL", "P1-C1", hint="keeps P1-C1, as Acme does.", applied="P1-C1 is out.")
    return replace(product_of(path, bias_table(rows), "acme"), code_term=term, hints={"E:WL": "is a guess."})


def read_ambiguities(path):
    arcs = pd.DataFrame(values_in(path).items(), columns=["satellite", "wide_lane"])
    return FloatAmbiguities(
        arcs.assign(receiver="ACME", start=DAY.first, end=DAY.last, ionosphere_free=0.0, sigma=0.01)
    )


def read_code_biases(path):
    values = values_in(path).items()
    return [CodeBias(name, "C1W", "C1C", 0, FOREVER, value, str(path)) for name, value in values]


def write_product(solution):
    series = solution.series("G:WL")
    return "ACME\n" + "".join(f"{row.name} {row.value}\n" for row in series.itertuples())


ACME = Format(
    "acme",
    recognises=lambda head: head.first_line == "ACME",
    readers={FLOAT_AMBIGUITIES: read_ambiguities, CODE_BIASES: read_code_biases},
    product=AsProduct(read_product),
    export=AsExport("acme", write_product, "*.acme"),
    suffixes=("acme",),
    called="an Acme file",
    caveats={"P1-C1": "Acme's ambiguities keep it too."},
)


@pytest.fixture
def acme(tmp_path, monkeypatch):
    """A file in the made-up format, while that is in the catalogue."""
    monkeypatch.setattr(catalogue, "FORMATS", [*catalogue.FORMATS, ACME])
    registry.cache_clear()
    yield write(tmp_path / "theirs.acme", ["ACME", *(f"{name} {value}" for name, value in VALUES.items())])
    registry.cache_clear()


def by_name(table, column):
    return table.groupby(column, observed=True)["value"].mean().to_dict()


def test_a_new_format_is_an_input(acme):
    assert by_name(phasebias.prepare(acme, screen=False), "satellite") == pytest.approx(VALUES)
    assert recognise(acme).caveats("P1-C1") == ["Acme's ambiguities keep it too."]


def test_a_new_format_is_a_product_whose_quirk_reaches_the_verdict(acme):
    product = phasebias.read_solution(acme)
    assert by_name(product.biases, "name") == VALUES
    other = phasebias.Solution(biases=product.biases.assign(value=0.0))
    assert "theirs keeps P1-C1, as Acme does." in phasebias.diff([other, acme]).pairs["message"][0]


def test_a_product_carries_its_hints_and_its_code_term_as_plain_data(acme):
    product = phasebias.read_solution(acme)
    assert json.loads(json.dumps(product.info)) == product.info
    assert (product.info["format"], product.info["lacks"]) == ("acme", "P1-C1")
    assert product.info["hints"] == {"E:WL": "is a guess.", "G:WL": "keeps P1-C1, as Acme does."}
    assert phasebias.read_solution(product, extras=[acme]).info["applied"] == "P1-C1"


def test_a_new_format_gives_code_biases_and_loses_its_code_term(acme):
    corrected = phasebias.read_solution(acme, extras=[acme])
    expected = {name: value * (1 - 0.1955) for name, value in VALUES.items()}
    assert by_name(corrected.biases, "name") == pytest.approx(expected, abs=1e-4)
    assert corrected.info["applied"] == "P1-C1"


def test_a_new_format_is_an_export(acme, tmp_path):
    written = values_in(phasebias.export(acme, tmp_path / "ours.acme"))
    differences = [written[name] - value for name, value in VALUES.items()]
    assert max(differences) - min(differences) < 1e-9


def test_messages_that_list_formats_name_a_new_one(acme, tmp_path):
    with pytest.raises(
        phasebias.InputError, match=r"\*\.csv or \*\.acme, .* sinex \| upd \| clock \| csv \| acme"
    ):
        phasebias.export(acme, tmp_path / "out.what")
    with pytest.raises(phasebias.InputError, match="a DCB file or Bias-SINEX or an Acme file"):
        phasebias.read_solution(acme, extras=[sp3(tmp_path / "orbits")])


def test_formats_have_distinct_names_and_products_keep_theirs():
    names = [entry.name for entry in catalogue.FORMATS]
    assert len(set(names)) == len(names)
    assert list(registry().formats)[:5] == ["bias-sinex", "sgg-fcb", "great-upd", "cnes-clock", "cnes-wsb"]


def test_files_are_known_by_content_and_asked_for_by_role(tmp_path):
    write(tmp_path / "a", header())
    pure = dcb(tmp_path / "b", VALUES)
    mixed = sinex(tmp_path / "c", ["* DIFFERENTIAL (P1-C1) CODE BIASES", sinex_row("G01", "C1C", 1.0)])
    inputs = recognise(tmp_path)
    assert inputs.has_raw_observations and not inputs.code_biases().has_observations
    assert (inputs.code_biases().paths, inputs.pure_code_biases().paths) == ([pure, mixed], [pure])


def test_a_products_mark_in_the_title_of_a_table_leaves_it_a_table(tmp_path):
    product = write(tmp_path / "product", ["FCB DATA"])
    table = write(tmp_path / "table", ["FCB DATA", "epoch,receiver,satellite,value", "1,A,G01,0.3"])
    formats = [file.format for file in recognise([product, table]).files]
    assert [entry.name for entry in formats] == ["sgg-fcb", "observation-table"]
    assert formats[0].is_unknown


def test_each_file_of_a_solution_is_looked_at_once(tmp_path, monkeypatch):
    looked_at = []

    def look_at(path):
        looked_at.append(path)
        return recognition.look_at(path)

    monkeypatch.setattr(outside_files, "look_at", look_at)
    table = write(tmp_path / "table", ["epoch,kind,name,value", "2020-03-02,satellite,G01,0.3"])
    product = sinex(tmp_path / "product", [sinex_row("G01", code, 1.0) for code in ("L1C", "L2W")])
    phasebias.read_solution(tmp_path)
    assert looked_at == [product, table]
