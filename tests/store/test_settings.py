import pytest

from npshmon.errors import InputError
from tests.store.cycles import influx, station

URL = "http://127.0.0.1:8086"  # never contacted


@pytest.mark.parametrize(
    ("table", "told"),
    [
        (influx("127.0.0.1:8086"), "such as"),
        (influx("http://127.0.0.1:port"), "such as"),
        (influx("http://127.0.0.1:8086/write?db=x"), "such as"),
        (influx("http://me:s3cret@127.0.0.1:8086"), "must not hold a password"),
        (influx(URL, "version = 1"), "version 1 needs database"),
        (influx(URL, 'version = 2\ndatabase = "d"'), "needs org and needs bucket and does not take database"),
        (influx(URL, 'version = 4\ndatabase = "d"'), "version"),
        (influx(URL, more='username = "me"'), "needs password_file or password_env"),
        (influx(URL, more='token_file = "t"\ntoken_env = "T"'), "not both"),
        (influx(URL, more='token = "s3cret"'), "token_"),
        (influx(URL, more='ca_file = "ca.pem"'), "https"),
        (influx(URL, more="interval = 10"), "unit"),
        ('[store]\nmax_size = "20 kB"', "at least"),
        ('[store]\nmax_loss = "1 s"', "at least"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_wrong_setting_is_refused_with_the_fix(tmp_path, table, told):
    with pytest.raises(InputError, match=told) as refusal:
        station(tmp_path, table)
    assert "s3cret" not in str(refusal.value)


def test_of_the_values_that_stations_give_the_strictest_holds(tmp_path, restart):
    one = station(tmp_path, '[store]\nmax_size = "8 GB"\nkeep_history = "2 d"')
    two = station(tmp_path, '[store]\nmax_size = "5 GB"\nkeep_history = "3 d"', name="south")
    settings = restart(one, two, station(tmp_path, name="west"))._settings
    assert (settings.max_size, settings.keep_history, settings.max_loss) == (5e9, 3 * 86400, 5)
