"""What rests on the word of an engine goes when the engine is caught."""

import shutil
from pathlib import Path

import pytest

from commands import model_in, wait_for
from covey import CoveyError
from covey.batch.runner import Batch, BatchObserver, BatchOptions
from covey.config.settings import Settings
from covey.events import Observer
from covey.io.rows import Results
from covey.scheduling.learning.store import Store
from covey.tasks.run import Run
from covey_adapters.engines.wrapped import bundled_kissat
from formulas import pigeons, satisfies

# Every path but one or two is empty, and no model is all false.
LONELY = [[v] for v in (9, 10)] + [[a, -b] for a in range(1, 9) for b in range(1, 9)] + [[1, 2]]
HYBRID = "--strategy=hybrid", "--warmup-conflicts=1", "--checkpoint=ck"
UNSAT, FALSE_MODEL = "echo s UNSATISFIABLE", "echo s SATISFIABLE; echo v 0"
# A checkpoint names the engines that have been heard, so a script can wait for that.
SAVING = "--checkpoint=ck", "--checkpoint-interval=0.01"
UNTIL_HEARD = "until grep -qas liar ck/checkpoint; do sleep 0.02; done"


def scripted(covey, *steps, name="liar"):
    """A solver that takes one step at each call, and then repeats the last."""
    cases = "".join(f"{n}) {step};; " for n, step in enumerate(steps[:-1], 1))
    count = f"echo >> {name}.calls; case $(wc -l < {name}.calls) in"
    return covey.script(f"{count} {cases} *) {steps[-1]};; esac", name)


def calls(covey):
    path = covey.folder / "liar.calls"
    return len(path.read_text()) if path.exists() else 0


def solves_honestly(covey):
    run = covey("f.cnf", *HYBRID)
    return run.returncode == 10 and satisfies(model_in(run.stdout), LONELY)


def test_a_liars_paths_are_not_saved(covey):
    liar = scripted(covey, "sleep 100", *[UNSAT] * 6, FALSE_MODEL)
    run = covey(covey.formula(LONELY), *HYBRID, "-j1", "--engine", liar)
    assert (run.returncode, calls(covey)) == (1, 8)
    assert "is withdrawn" in run.stderr
    assert solves_honestly(covey)


def lie_and_stop(covey, *later):
    liar = scripted(covey, "sleep 100", *[UNSAT] * 6, "sleep 100", *later)
    process = covey.start(covey.formula(LONELY), *HYBRID, "-j1", "--engine", liar)
    wait_for(lambda: calls(covey) == 8)
    process.terminate()
    covey.finish(process)


def test_a_liar_that_is_caught_in_a_later_run_and_by_another_name_takes_its_paths_along(covey):
    lie_and_stop(covey, FALSE_MODEL)
    assert "checkpoint.withdrawn" in covey("f.cnf", *HYBRID, "-j1", "--engine=./liar").stderr
    assert solves_honestly(covey)


def test_a_model_withdraws_a_checkpoint_that_rules_it_out(covey):
    lie_and_stop(covey)
    honest = covey.script(f"echo s SATISFIABLE; echo v {' '.join(map(str, range(1, 11)))} 0")
    run = covey("f.cnf", "--checkpoint=ck", "--engine", honest)
    assert (run.returncode, "rules out the model" in run.stderr) == (10, True)
    assert solves_honestly(covey)


def test_what_others_derived_from_a_liars_lemmas_goes_too(covey):
    body = 'printf "%s\\n" "-9 0" > "$2"; until [ -e misled ]; do sleep 0.02; done'
    covey.script(f"{body}; {FALSE_MODEL}", "liar")
    # It dies once the checkpoint shows the lemma in the pool, and is launched anew with it.
    covey.script(
        f'grep -qx -- "-9 0" "$1" && touch misled && sleep 100\n'
        f'[ -e misled ] && exec {bundled_kissat()} "$1"; {UNTIL_HEARD}; kill -9 $$',
        "victim",
    )
    (covey.folder / "c.toml").write_text(
        '[engines.liar]\ncommand = ["./liar"]\ndrat = ["{drat}"]\ndrat-format = "text"'
    )
    engines = "--config=c.toml", "--engine=liar", "--engine=./victim"
    run = covey(covey.formula(LONELY), "-j2", "--strategy=portfolio", *engines, *SAVING)
    assert (run.returncode, "is withdrawn" in run.stderr) == (10, True)


def test_the_proof_starts_again_without_the_liar(covey):
    covey.script(f'echo "1 0" > "$2"; {UNTIL_HEARD}; touch lied; {FALSE_MODEL}', "liar")
    # It answers only when it is started again, which the withdrawal does.
    covey.script(f"[ -e lied ] || sleep 100; {UNSAT}", "slow")
    (covey.folder / "c.toml").write_text(
        '[engines.liar]\ncommand = ["./liar"]\ndrat = ["{drat}"]\ndrat-format = "text"'
    )
    engines = "--config=c.toml", "--engine=liar", "--engine=./slow"
    run = covey(covey.formula(pigeons(6, 5)), "p", "-j2", *engines, *SAVING)
    assert (run.returncode, "is withdrawn" in run.stderr) == (20, True)
    assert covey("check", "f.cnf", "p").returncode == 0


def test_a_checkpoint_that_names_no_witnesses_is_set_aside_whole(covey):
    shutil.copytree(Path(__file__).parents[1] / "stored" / "checkpoint-1", covey.folder / "ck")
    before = (covey.folder / "ck" / "checkpoint").read_bytes()
    covey(covey.formula(pigeons(7, 6)), *HYBRID, "--engine", covey.script(FALSE_MODEL))
    assert (covey.folder / "ck" / "checkpoint.withdrawn").read_bytes() == before


@pytest.mark.parametrize(("options", "status"), [([], "SAT"), (["--bare"], "ERROR")])
def test_a_batch_takes_back_the_earlier_answers_of_a_liar(covey, options, status):
    names = [covey.formula(LONELY, name) for name in ("a.cnf", "b.cnf")]
    liar = scripted(covey, UNSAT, FALSE_MODEL, UNSAT)
    for _ in range(2):
        covey("batch", *names, "--out=out.jsonl", "-j1", "--engine", liar, *options)
        rows = [(row["file"], row["status"]) for row in covey.rows()]
        assert rows == [("a.cnf", "UNSAT"), ("b.cnf", "ERROR"), ("a.cnf", status)]
        kept = (covey.folder / "out.jsonl").read_text().splitlines(True)[:2]
        (covey.folder / "out.jsonl").write_text("".join(kept))


async def test_a_kissat_that_has_lied_is_replaced_by_an_engine_that_has_not(host):
    async def solve(*liars):
        settings = Settings(jobs=1, scouts=False, time_limit=20)
        run = Run(pigeons(5, 4), settings, Observer(), liars=set(liars))
        async with run.concluded(host) as conclusion:
            return conclusion.report

    report = await solve("kissat")
    assert (report["status"], report["witnesses"]) == ("UNSAT", ["cadical"])
    with pytest.raises(CoveyError, match="has given a false model before"):
        await solve("kissat", "cadical", "glucose")


async def test_a_batch_learns_only_after_its_row_is_written(covey, monkeypatch):
    def killed(*_, **__):
        raise RuntimeError

    store = str(covey.folder / "store")
    options = BatchOptions(
        [str(covey.folder / covey.formula([[1]]))], str(covey.folder / "out.jsonl")
    )
    with monkeypatch.context() as patch:
        patch.setattr(Results, "append", killed)
        with pytest.raises(RuntimeError):
            await Batch(options, Settings.gather({"store": store}), BatchObserver()).run()
    await Batch(options, Settings.gather({"store": store}), BatchObserver()).run()
    assert sum(entry.wins for entry in Store(store).entries()) == 1


@pytest.mark.parametrize(("version", "taken"), [("4.0.4", True), ("4.0.2-mab", False), ("", False)])
def test_lemmas_are_taken_from_stock_releases_only(covey, version, taken):
    body = f'[ "$1" = --version ] && echo {version} && exit; exec {bundled_kissat()} "$@"'
    options = "-j2", "--engine", covey.script(body, "kissat"), "--report=r.json"
    assert covey(covey.formula(pigeons(7, 6)), *options).returncode == 20
    assert any(worker["exported"] for worker in covey.report()["workers"]) == taken
