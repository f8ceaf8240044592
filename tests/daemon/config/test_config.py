from datetime import timedelta

import click
import pytest
from msgspec import Struct

from daemon.cli.options import all_keys, sources_options
from daemon.config.keys import Given, build, flatten, keys
from daemon.hub.settings import HubSettings
from planner.errors import InputError
from stream.network.folder import write_network
from tests.stream.event_files.samples import TOWN

TWO_HUBS = """
network = "nyc"
detour = 1.6
[[hubs]]
hub = 132
[[hubs]]
hub = "138"
detour = 1.4
"""


@click.command()
@sources_options(HubSettings)
def read_hubs(sources):
    return sources.each_hub(HubSettings)


@pytest.fixture
def hubs(tmp_path):
    def read(*flags, toml='network = "nyc"\nhub = 132', encoding="utf-8"):
        (tmp_path / "hubline.toml").write_text(toml, encoding=encoding)
        return read_hubs.main(["--config", str(tmp_path / "hubline.toml"), *flags], standalone_mode=False)

    return read


def detours(hubs):
    return {hub.cycling.hub: hub.params.rules.detour for hub in hubs}


def test_flags_beat_variables_beat_a_hubs_table_beats_the_top_level(hubs, monkeypatch):
    assert detours(hubs(toml=TWO_HUBS)) == {"132": 1.6, "138": 1.4}
    monkeypatch.setenv("HUBLINE_DETOUR", "1.7")
    assert detours(hubs(toml=TWO_HUBS)) == {"132": 1.7, "138": 1.7}
    assert detours(hubs("--detour", "2", toml=TWO_HUBS)) == {"132": 2, "138": 2}


def test_the_hub_flag_picks_one_of_the_listed_hubs(hubs):
    assert detours(hubs("--hub", "138.0", toml=TWO_HUBS)) == {"138": 1.4}


def test_a_flag_can_set_zero_or_switch_off(hubs):
    toml = 'network = "n"\nhub = 1\nseed = 4\ndetour_counts_stops = true'
    (hub,) = hubs("--seed", "0", "--no-detour-counts-stops", toml=toml)
    assert (hub.params.search.seed, hub.params.rules.detour_counts_stops) == (0, False)


@pytest.mark.parametrize(
    ("text", "seconds"), [("90s", 90), ("5M", 300), ("1h30m", 5400), ("1.5 hours", 5400)]
)
def test_durations(hubs, text, seconds):
    assert hubs("--interval", text)[0].cycling.interval == timedelta(seconds=seconds)


def test_commas_separate_zones_but_not_paths(hubs):
    (hub,) = hubs("--must-serve", "4, 7.0", "--must-serve", "9", "--history", "May, June.csv")
    assert hub.params.rules.must_serve == ("4", "7", "9")
    assert hub.cycling.history == ("May, June.csv",)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_reads_alike(hubs, encoding):
    assert hubs(toml=TWO_HUBS.replace("\n", "\r\n").replace("detour", "Detour"), encoding=encoding) == hubs(
        toml=TWO_HUBS
    )


def test_one_file_may_hold_the_keys_of_other_commands(hubs):
    assert hubs(toml='bootstrap = "127.0.0.1:1"\n' + TWO_HUBS) == hubs(toml=TWO_HUBS)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("detuor = 2", "unknown key `detuor`; did you mean `detour`"),
        ('[kafka]\nbootstrap = "x"', r"without the \[kafka\] heading"),
        ("detour = 0.5", r"detour cannot be 0.5: expected a number >= 1"),
        ("detour = inf", "finite"),
        ('detour = "1,5"', "decimal point"),
        ("detour = 1,5", "not valid TOML.*line 3"),
        ("interval = 5", "duration with its unit"),
        ('interval = "500ms"', "duration with its unit"),
        ('interval = "0s"', "from 1s to 1d"),
        ('method = "fast"', "choose from .*exact"),
        ("[[hubs]]\ndetour = 2", "hub 1: the table needs a `hub` key"),
        ("[[hubs]]\nhub = 1\n[[hubs]]\nhub = 1.0", "hub 1 is listed twice"),
    ],
)
def test_a_mistake_is_named(hubs, line, message):
    with pytest.raises(InputError, match=message):
        hubs(toml=f'network = "nyc"\nhub = 132\n{line}')


def test_a_missing_setting_says_how_to_give_it(hubs):
    with pytest.raises(InputError, match="give --network, HUBLINE_NETWORK or"):
        hubs(toml="hub = 1")


def test_every_setting_is_described_and_its_shown_default_reads_back():
    for key in all_keys().values():
        assert key.description, key.name
        if shown := key.show(key.default):
            assert key.parse(shown) == key.default, key.name


def test_no_break_spaces_are_spaces_except_in_quotes(hubs):
    (hub,) = hubs(toml='network\xa0=\xa0"new\xa0york"\nhub =\xa01')
    assert (hub.city.network, hub.cycling.hub) == ("new\xa0york", "1")


def test_the_encoding_flag_holds_for_the_file_too(hubs):
    (hub,) = hubs("--encoding", "gbk", toml='network = "北京"\nhub = 1', encoding="gbk")
    assert hub.city.network == "北京"


def test_a_struct_may_ask_which_of_its_keys_were_given():
    class Prices(Struct):
        fare: float = 1.0
        toll: float = 2.0

    class Outer(Struct):
        prices: Prices
        given: Given = frozenset()

    built = build(Outer, {"fare": 1.0, "other": 3})
    assert (built.given, list(keys(Outer)), flatten(built)) == (
        {"fare"},
        ["fare", "toll"],
        {"fare": 1, "toll": 2},
    )


def test_a_hubs_table_is_found_under_any_of_its_spellings(hubs, tmp_path):
    write_network(TOWN, tmp_path / "town")
    toml = f'network = "{tmp_path / "town"}"\n'
    toml += '[[hubs]]\nhub = "Airport"\ndetour = 1.7\n[[hubs]]\nhub = "1+2"\ndetour = 1.9\n'
    assert detours(hubs("--hub", "132", toml=toml)) == {"132": 1.7}
    assert detours(hubs("--hub", "cafe quay+Mill", toml=toml)) == {"cafe quay+Mill": 1.9}
    with pytest.raises(InputError, match=r"hub 132 twice, as 'Airport' and as '40.6,-73.8'"):
        hubs(toml=toml + '[[hubs]]\nhub = "40.6,-73.8"')
