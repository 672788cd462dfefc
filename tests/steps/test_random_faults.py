import subprocess
import sys


def test_two_workers_ride_out_each_kind_of_fault_on_postgres_and_s3():
    command = [sys.executable, "-m", "benchmarks.faults", "--faults", "6", "--gap", "1.5"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "6 faults in" in result.stdout
    assert "1 wrong exports were undone, and 1 runs were overtaken" in result.stdout
