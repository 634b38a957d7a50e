"""Whatever is wrong with the compile cache costs a compile and nothing more."""

import os

import numba
import pytest
from numba.core.registry import cpu_target

import epimesa as em
from epimesa.compiled import cache
from epimesa.compiled.jit import entry
from epimesa.support import sources


def tripled(number: int) -> int:
    return 3 * number


@pytest.fixture
def compiles(monkeypatch, tmp_path):
    """Calls the function as a new process would, and says whether it had to be compiled."""
    monkeypatch.setenv("EPIMESA_CACHE_DIR", str(tmp_path / "cache"))
    calls, original = [], entry._compile
    monkeypatch.setattr(entry, "_compile", lambda self: calls.append(self) or original(self))

    def call():
        calls.clear()
        assert entry(tripled)(5) == 15
        return bool(calls)

    return call


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:900] + bytes([data[900] ^ 1]) + data[901:],
        lambda data: bytes(len(data)),
    ],
    ids=["empty", "cut", "one bit", "zeros"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(compiles, tmp_path, damage):
    assert compiles()
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_a_folder_that_cannot_be_made(compiles, tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert [compiles(), compiles()] == [True, True]


def test_another_processor_has_its_own_code(compiles, monkeypatch):
    assert compiles()
    codegen = type(cpu_target.target_context.codegen())
    with monkeypatch.context() as patch:
        patch.setattr(codegen, "magic_tuple", lambda self: ("x86_64", "older", "-avx2"))
        assert compiles()
    assert not compiles()


@pytest.fixture
def key_after_import(monkeypatch, tmp_path):
    """In a package where `loop` imports `rule`: note the files, do something, and then ask for loop's key."""
    (tmp_path / "loop.py").write_text("from epimesa.rule import f\n")
    (tmp_path / "rule.py").write_text("f = 1\n")
    (tmp_path / "other.py").write_text("g = 1\n")
    monkeypatch.setattr(sources, "PACKAGE_FOLDER", str(tmp_path))

    def forget():
        for each in (sources.text_as_imported, cache._source_digest, cache._imported_files):
            each.cache_clear()

    def key(meanwhile=lambda: None):
        forget()
        monkeypatch.setattr(sources, "_STAMPS", {str(f): sources._stamp(f) for f in tmp_path.glob("*.py")})
        meanwhile()
        return cache._source_digest(os.fspath(tmp_path / "loop.py"))

    yield key
    forget()


def test_the_key_covers_the_sources_as_they_were_imported(key_after_import, tmp_path):
    first = key_after_import()
    assert first and key_after_import(lambda: (tmp_path / "other.py").write_text("g = 22\n")) == first
    assert key_after_import(lambda: (tmp_path / "rule.py").write_text("f = 22\n")) is None
    assert key_after_import() not in (first, None)


def test_code_whose_sources_have_changed_is_neither_stored_nor_loaded(compiles, monkeypatch, tmp_path):
    assert compiles()
    monkeypatch.setattr(cache, "_source_digest", lambda source: None)
    assert compiles() and len(list(tmp_path.rglob("*.nbc"))) == 1


def test_numba_switched_off_is_named(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    with pytest.raises(em.EpimesaError, match="NUMBA_DISABLE_JIT"):
        entry(tripled)(5)
