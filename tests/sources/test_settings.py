"""Mistakes in sources and wiring are named, with their fix."""

import pytest

from npshmon.errors import InputError
from tests.sources.field import make_station, mqtt, tcp
from tests.sources.wayward import serial

PLC, BROKER = tcp(502), mqtt(1883)


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        (PLC, "scale = 2", "flow.register: a Modbus signal needs register"),
        (PLC, "register = 0, reference = 40001", "not both"),
        (PLC, "reference = 40000", "references start at"),
        (PLC, 'reference = 30001, table = "holding"', "is in the input table"),
        (PLC, "register = 400001", "did you mean reference = 400001?"),
        (PLC, 'register = 65535, type = "float32"', "addresses end at 65535"),
        (PLC, 'register = 0, table = "coil", type = "float32"', "is one bit; remove type"),
        (PLC, 'register = 0, type = "float32", bit = 1', "integer type"),
        (PLC, "register = 0, bit = 16", "bits 0 to 15"),
        (PLC, 'register = 0, topic = "t"', "flow.topic: only MQTT signals"),
        (PLC, "register = 0, raw_range = [0, 1]", "flow.range: raw_range and range go together"),
        (PLC, "register = 0, raw_range = [1, 1], range = [0, 1]", "ends must differ"),
        (PLC, "register = 0, raw_range = [0, 1], range = [0, 1], scale = 2", "not both"),
        (PLC, "register = 0, scale = 0", "a scale of 0"),
        (PLC, "register = true", "whole number"),
        (PLC.replace("127.0.0.1", "127.0.0.1:502"), "register = 0", "host name or IP address alone"),
        (PLC.replace("127.0.0.1", "192.168.1.300"), "register = 0", "host name or IP address alone"),
        (serial("/dev/ttyS0", "device_id = 0"), "register = 0", "broadcast address"),
        (serial("COM3"), "register = 0", "path of a serial port"),
        (serial("/dev/ttyS0", "baud = 9600"), "register = 0", 'did you mean "baudrate"?'),
        (serial("/dev/ttyS0", "stop_bits = 2"), "register = 0", 'did you mean "stopbits"?'),
        (serial("/dev/ttyS0", "slave = 2"), "register = 0", 'did you mean "device_id"?'),
        (serial("/dev/ttyS0").replace("port =", "device ="), "register = 0", 'did you mean "port"?'),
        (serial("/dev/ttyS0").replace('"N"', '"none"'), "register = 0", 'did you mean "N"?'),
        (serial("/dev/ttyS0", "bytesize = 8"), "register = 0", "always has 8 data bits"),
        (BROKER, 'field = "v"', "needs a topic"),
        (BROKER, 'topic = "site/#"', "wildcards"),
        (BROKER, 'topic = "t", register = 1', "flow.register: only Modbus signals"),
        (BROKER, 'topic = "t", time_field = "ts"', "needs field too"),
        (BROKER, 'topic = "t", on_change = true', "add status_topic"),
        (mqtt(1883, 'password_env = "X"'), 'topic = "t"', "needs a username"),
        (mqtt(1883, 'tls = false, ca_file = "ca.pem"'), 'topic = "t"', "tls = false"),
        (mqtt(1883, 'key_file = "key.pem"'), 'topic = "t"', "key_file needs cert_file"),
    ],
)
def test_a_mistake(tmp_path, source, keys, message):
    with pytest.raises(InputError) as error:
        make_station(tmp_path, source, A=keys)
    assert message in str(error.value)


def test_a_certificate_implies_tls_and_its_port(tmp_path):
    source = 'a = { type = "mqtt", host = "127.0.0.1", ca_file = "ca.pem" }'
    broker = make_station(tmp_path, source, A='topic = "t"').sources["a"]
    assert (broker.tls, broker.port, broker.ca_file) == (True, 8883, tmp_path / "ca.pem")
