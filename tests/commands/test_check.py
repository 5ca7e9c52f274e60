from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest

PNS = "pns: {chronaxie: 334 us, rheobase: 23.4 T/s, coil_length: 0.333 m, limit: 20 %}\n"
# In mT/m. Each step of 0.5 in 10 µs is exactly the limit of 50 T/m/s.
TRAPEZOID = np.r_[0:10.5:0.5, 10, 10, 10:-0.5:-0.5]
TABLE = "check table.txt --units mT/m --hardware scanner.yaml --json"


def violations(result):
    (file,) = result.json["files"]
    assert result.code == (1 if file["violations"] else 0)
    return {violation["kind"]: violation for violation in file["violations"]}


def extend_hardware(text):
    Path("other.yaml").write_text(Path("scanner.yaml").read_text() + text)


def test_our_files_pass(cli, design):
    design("a.h5", "-oa.txt", "-oa.csv", "-oa.seq", "readout.density_weights=true")
    design("b.h5", "--compact")
    result = cli("check a.h5 b.h5 a.txt a.csv a.seq")
    assert (result.code, result.out.count("ok "), result.err) == (0, 5, "")
    assert cli("check a.h5 a.seq -q --hardware scanner.yaml") == (0, "", "")


def test_says_which_shot_time_and_axis_and_by_how_much(cli, design):
    with h5py.File(design("a.h5"), "r+") as file:
        file["gradient"][2, 10, 2] = 0.03
        gradient = file["gradient"][2]
        file["diagnostics/peak_slew"][...] = file["slew"][...] = 0
    found = violations(cli("check a.h5 --json"))
    assert set(found) == {"gradient", "slew", "kspace", "adc_kspace"}
    assert {(v["shot"], v["shot_count"], v["axis"]) for v in found.values()} == {(2, 1, "z")}
    assert found["gradient"]["time"] == pytest.approx(105e-6)
    assert found["gradient"]["value"] == pytest.approx(np.linalg.norm(gradient[10]))
    assert found["slew"]["value"] == pytest.approx(np.hypot(3000, 50), rel=1e-4)
    assert found["kspace"]["time"] == pytest.approx(110e-6)
    assert found["kspace"]["value"] == pytest.approx(0.03 * 42.577478e6 * 10e-6)
    assert "shot 2, 105 µs, axis z: gradient magnitude 30." in cli("check a.h5").out


@pytest.mark.parametrize(
    ("name", "index", "change", "kind"),
    [
        ("gradient", (1, 5, 1), np.nan, "not_finite"),
        ("gradient", (1, 5, 1), np.inf, "not_finite"),
        ("k_start", (1, 0), np.nan, "kspace"),
        ("k_start", (1, 0), 0.01, "kspace"),
        ("kspace", (1, 5, 0), np.nan, "kspace"),
        ("adc/kspace", (1, 5, 0), 0.01, "adc_kspace"),
        ("adc/start", 1, 1e-3, "adc_window"),
        ("adc/weights", (1, 5), np.inf, "weights"),
        ("shapes/gradient", (0, slice(None), 2), 1e-8, "kspace"),
        ("rotation", (1, 0, 0), 0.5, "slew"),
        ("offset", (1, 0), np.nan, "not_finite"),
    ],
)
def test_tampering_is_found(cli, design, name, index, change, kind):
    compact = ["--compact"] * name.startswith(("shapes", "rotation", "offset"))
    with h5py.File(design("a.h5", "readout.density_weights=true", *compact), "r+") as file:
        file[name][index] += change
    found = violations(cli("check a.h5 --json"))[kind]
    assert (found["shot"], found["shot_count"]) == ((0, 4) if "shapes" in name else (1, 1))


def test_a_shot_that_is_declared_shorter_is_not_at_rest(cli, design):
    with h5py.File(design("a.h5"), "r+") as file:
        file["length"][3] = file["readout"][3, 1] = 100
    found = violations(cli("check a.h5 --json"))
    assert {"rest", "padding"} <= set(found)
    assert found["rest"]["time"] == pytest.approx(1e-3)


def test_tampered_text_is_found(cli, design):
    lines = design("a.txt").read_text().splitlines(keepends=True)
    cells = lines[-20].split(" ")
    lines[-20] = " ".join([*cells[:4], "0.01", *cells[5:]])
    Path("a.txt").write_text("".join(lines))
    assert violations(cli("check a.txt --json"))["kspace"]["shot"] == 3


@pytest.mark.parametrize("name", ["a.h5", "a.seq"])
def test_other_hardware(cli, design, name):
    design(name)
    Path("weak.yaml").write_text("max_gradient: 20\nmax_slew: 49.5\nraster: 4 us\n" + PNS)
    found = violations(cli("check --json --hardware weak.yaml", name))
    assert found["slew"]["value"] == pytest.approx(50, rel=0.01)
    assert found["pns"]["limit"] == 0.2 < found["pns"]["value"]
    assert ("raster" in found) == (name == "a.h5")


def test_per_axis_limits_are_checked_on_each_rotated_shot(cli, design):
    design("a.h5", "--compact", "trajectory={type: radial, interleaves: 2}")
    Path("axes.yaml").write_text(
        "max_gradient: 20\nmax_slew: [50, 40, 50]\nraster: 10\nlimits: per_axis"
    )
    slew = violations(cli("check a.h5 --json --hardware axes.yaml"))["slew"]
    assert (slew["shot"], slew["shot_count"], slew["axis"], slew["limit"]) == (1, 1, "y", 40)


def test_band_share(cli):
    time = np.arange(2000) * 10e-6
    tones = np.sin(2 * np.pi * 600 * time) * 3, np.sin(2 * np.pi * 1500 * time) * 1
    np.savetxt("table.txt", np.transpose(tones))
    assert cli(TABLE, "--max-band-share", 50).code == 2
    extend_hardware("forbidden_bands: [{center: 600 Hz, width: 400 Hz}]")
    line = TABLE.replace("scanner", "other")
    assert violations(cli(line)) == violations(cli(line, "--max-band-share", "91%")) == {}
    band = violations(cli(line, "--max-band-share", 50))["band"]
    assert band["value"] == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize(
    ("columns", "header", "flags"),
    [
        (lambda g, t: [g], "", ""),
        (lambda g, t: [g * 0.6, g * 0.8], "", ""),
        (lambda g, t: np.transpose([g * 0.6, g * 0.8]), "", ""),
        (lambda g, t: [t * 1e-5, g * 0, g], "", ""),
        (lambda g, t: [t + 1, g * 0, g * 0, g], "", ""),
        (lambda g, t: [g * 9, t * 10, g], "kx time Gz[mT/m]", ""),
        (lambda g, t: [g * 9, g * 9, g * 9, g], "", "--columns 4"),
        (lambda g, t: [g / 10], "", "--units G/cm"),
        (lambda g, t: [g * 42.577478], "", "--units kHz/m"),
    ],
)
def test_a_table_exactly_on_the_limit_passes(cli, columns, header, flags):
    np.savetxt(
        "table.txt", np.transpose(columns(TRAPEZOID, np.arange(len(TRAPEZOID)))), header=header
    )
    result = cli(f"{TABLE} {flags}")
    assert violations(result) == {}
    assert result.json["files"][0]["peak_gradient"] == pytest.approx(0.01)
    assert result.json["files"][0]["peak_slew"] == pytest.approx(50)


def test_faults_of_a_table(cli):
    np.savetxt("table.txt", TRAPEZOID)
    assert violations(cli(TABLE, "--raster", "4us"))["slew"]["value"] == pytest.approx(125)
    assert "below 1%" in cli(TABLE, "--units", "Hz/m").err
    shots = np.repeat([7, 8], [len(TRAPEZOID), 22]), np.r_[TRAPEZOID, TRAPEZOID[:22]]
    np.savetxt("table.txt", np.transpose(shots), header="shot gy")
    rest = violations(cli(TABLE))["rest"]
    assert (rest["shot"], rest["axis"], rest["value"]) == (1, "y", pytest.approx(2000))
    np.savetxt("table.txt", [0, np.nan, 0, 0])
    assert violations(cli(TABLE))["not_finite"]["time"] == pytest.approx(15e-6)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("0\n0\n", "check table.txt", "give --units and --hardware"),
        ("0\n0\n", f"{TABLE} --units T/s", "--units: 'T/s'"),
        ("0\n0\n", f"{TABLE} --raster 0", "--raster"),
        ("0\n0\n", f"{TABLE} --columns 2", "only 1 column"),
        ("0\n0\n", f"{TABLE} --columns 0,x", "--columns 0,x"),
        ("0 0\n4 0.1\n8 0.1\n12 0\n", TABLE, "not the raster of 10 µs"),
        ("t gx\n0 0\n10 0.1\n50 0.1\n60 0\n", TABLE, "not evenly spaced"),
        ("0 0 0 0\n" * 5, TABLE, "--columns"),
        ("words only\n", TABLE, "no rows of numbers"),
    ],
)
def test_an_unclear_table_is_refused(cli, text, line, cause):
    Path("table.txt").write_text(text)
    result = cli(line)
    assert result.code == 2
    assert cause in result.err


def test_reports_cover_every_file(cli, design):
    design("good <&\x01>.h5")
    with h5py.File(design("bad.h5"), "r+") as file:
        file.attrs["max_slew"] = 40.0
    Path("cut.h5").write_bytes(Path("bad.h5").read_bytes()[:3000])
    result = cli("check cut.h5 bad.h5 --json --junit report.xml", "good <&\x01>.h5")
    assert result.code == 2
    assert [file["passed"] for file in result.json["files"]] == [False, False, True]
    suite = ElementTree.parse("report.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert "truncated" in suite[0].find("error").text
    assert "over the limit of 40 T/m/s" in suite[1].find("failure").text
    assert (suite[2].get("name"), len(suite[2])) == ("good <&\ufffd>.h5", 0)
    assert "overwrite the input" in cli("check bad.h5 --junit bad.h5").err
