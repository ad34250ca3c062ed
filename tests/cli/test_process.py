"""What only a real process shows: signals, closed pipes, locales and absent packages."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import levysketch as ls

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")

COMMAND = [sys.executable, "-m", "levysketch"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(ls.__file__).resolve().parents[1])}
ENVIRONMENT.pop("PYTHONUNBUFFERED", None)


def start(args, **how):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen(args, **{"env": ENVIRONMENT, **pipes, **how})


@pytest.mark.usefixtures("cli")
def test_ctrl_c_is_quiet_and_leaves_no_file():
    # A shell's background job inherits SIGINT as ignored.
    code = (
        "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "runpy.run_module('levysketch', run_name='__main__')"
    )
    with start([sys.executable, "-c", code, "sketch", "-o", "a.lsk"]) as child:
        child.stdin.write(b"a-key\n" * 2_000_000)  # Returns only once the child is reading.
        child.stdin.flush()
        child.send_signal(signal.SIGINT)
        assert child.communicate() == (b"", b"")
    assert child.returncode == 130
    assert os.listdir() == []


@pytest.mark.parametrize("keys", [1, 20_000])
def test_a_closed_pipe_is_quiet(keys):
    with start([*COMMAND, "sample", "-k", "20000", "-g", "linear"]) as child:
        child.stdout.close()
        child.stdin.write(b"".join(b"%d\n" % key for key in range(keys)))
        child.stdin.close()
        assert child.stderr.read() == b""
    assert child.returncode == 141


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_one_line():
    with open("/dev/full", "wb") as full, start([*COMMAND, "sample"], stdout=full) as child:
        _, errors = child.communicate(b"a\n")
    assert (child.returncode, errors) == (1, b"levysketch: error: No space left on device\n")


@pytest.mark.usefixtures("cli")
def test_a_sketch_into_standard_output_that_is_a_file_without_a_name():
    with tempfile.TemporaryFile(dir=".") as out:
        with start([*COMMAND, "sketch", "-o", "/dev/stdout"], stdout=out) as child:
            assert child.communicate(b"a\n")[1] == b""
        out.seek(0)
        assert ls.from_bytes(out.read()).count == 1
    assert os.listdir() == []


def test_ascii_locale(cli):
    cli.write("é.csv", "año\n日本\n")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    with start([*COMMAND, "sample", "é.csv", "--key", "AÑO"], env=ENVIRONMENT | locale) as child:
        assert child.communicate() == ("key\n日本\n".encode(), b"")


def test_without_pyarrow_only_data_files_are_out_of_reach(cli):
    cli.ok("sketch -o a.lsk", cli.write("a.txt", "x\n"))
    code = (
        "import sys; sys.modules['pyarrow'] = None; from levysketch.cli import main; "
        "print(main(['sample', 'a.lsk']), main(['sample', 'a.txt']))"
    )
    with start([sys.executable, "-c", code], text=True) as child:
        out, errors = child.communicate()
    assert out == "key\nx\n0 1\n"
    assert errors.count("\n") == 1
    assert "levysketch[cli]" in errors


def test_a_clean_file_does_not_import_pandas(cli):
    cli.write("a.csv", "k,w\na b,1.5\nc,0\n,1\n")
    code = (
        "import sys; from levysketch.cli import main; "
        "print(main('sample a.csv --key k --weight w'.split()), 'pandas' in sys.modules)"
    )
    with start([sys.executable, "-c", code], text=True) as child:
        assert child.communicate()[0] == "key\na b\n0 False\n"
