"""The stand-in is worth testing against only if it refuses, and if the SDK can read it."""

import pytest
from botocore.exceptions import ClientError
from braket.aws import AwsDevice
from braket.circuits import Circuit
from braket.ir.openqasm import Program
from braket.program_sets import ProgramSet

from support import braket_server as cloud
from support.braket_qpu import Invalid, Qpu


def program(gates):
    return f"OPENQASM 3.0;\n#pragma braket verbatim\nbox{{\n{gates}\n}}\nb[0] = measure $1;"


@pytest.mark.parametrize(
    ("arn", "gates", "words"),
    [
        (cloud.IQM, "x $1;", "not a native gate"),
        (cloud.IQM, "cz $1, $3;", "not connected"),
        (cloud.IQM, "prx(1, 0) $0;", "missing"),
        (cloud.IQM, "prx(1, 0) $2;", "its gates act on"),
        (cloud.IQM, "if (b[0]) prx(1, 0) $1;", "control flow"),
        (cloud.RIGETTI, "rx(1.570796326794897) $1;", "multiples of pi/2"),
        (cloud.IONQ, "zz(-0.1) $0, $1;", "from 0 to"),
        (cloud.SV1, "x $1;", "simulators take none"),
    ],
)
def test_refusals(arn, gates, words):
    with pytest.raises(Invalid, match=words):
        Qpu(cloud.descriptions()[arn]).parse(program(gates))


def test_the_sdk_alone_reads_it_and_meets_its_limits(server):
    device = AwsDevice(cloud.IQM)
    flip = Circuit().add_verbatim_box(Circuit().prx(2, 3.14, 0).cz(1, 2)).measure([2, 1])
    assert device.run(flip, shots=50).result().measurement_counts.most_common()[0][0] == "10"
    server.next_outcome = "half-failed"
    good, bad = device.run(ProgramSet([flip, flip]), shots=100).result().entries
    assert good[0].counts.most_common()[0][0] == "10"
    assert bad[0].failureMetadata.retryable
    with pytest.raises(ClientError, match="between 1 and 20000"):
        device.run(Program(source=program("cz $1, $2;")), shots=20_001)
    with pytest.raises(ClientError, match="too many executables"):
        device.run(ProgramSet([flip] * 101), shots=101)
