"""What an order's short text is taken to say."""

import pytest

import optimiser
from optimiser.reviews.texts import TextReader, Work
from optimiser.reviews.vocabulary import Vocabulary

WANTED = {name: [] for name in ("seal", "bearing", "gearbox", "motor", "valve", "hose", "belt", "dosing head")}


@pytest.mark.parametrize(
    ("text", "part", "work"),
    [
        ("repl broken mech seal", "seal", Work.RENEWED),
        ("C/O BRG U/S", "bearing", Work.RENEWED),
        ("replcae beraing", "bearing", Work.RENEWED),
        ("ger box failed", "gearbox", Work.FAILED),
        ("Lagerwechsel Pumpe 3", "bearing", Work.RENEWED),
        ("dosng head seized", "dosing head", Work.FAILED),
        ("replace motor bearing", "bearing", Work.RENEWED),
        ("bearing on motor replaced", "bearing", Work.RENEWED),
        ("fan motor burnt out", "motor", Work.FAILED),
        ("SEAL PUMP 3 LEAKING", "seal", Work.SYMPTOM),
        ("gearbox oil leak", "gearbox", Work.SYMPTOM),
        ("replace motor guard", "", Work.RENEWED),
        ("change gearbox oil", "gearbox", Work.UPKEEP),
        ("inspect and replace seal", "seal", Work.RENEWED),
        ("isolate & replace seal", "seal", Work.RENEWED),
        ("check seal, replace if required", "seal", Work.UPKEEP),
        ("inspect new belt", "belt", Work.UPKEEP),
        ("brg noisy - greased", "bearing", Work.UPKEEP),
        ("tighten seal bolts", "seal", Work.UPKEEP),
        ("check valve condition", "valve", Work.UPKEEP),
        ("check valve passing", "valve", Work.SYMPTOM),
        ("grease hose", "hose", Work.UPKEEP),
        ("grease hose burst", "hose", Work.FAILED),
        ("scaffold for seal replacement", "seal", Work.SUPPORT),
        ("steel value", "", Work.UNSAID),
    ],
)
def test_the_part_and_the_work(text, part, work):
    meaning = TextReader(Vocabulary(WANTED, {})).read(text)
    assert (meaning.part, meaning.work) == (part, work)


def test_a_users_words_in_another_script():
    reader = TextReader(Vocabulary({"bearing": ["подшипник"]}, {"renew": ["замена"], "upkeep": ["осмотр"]}))
    assert reader.read("Замена подшипника")[:3] == ("bearing", "подшипника", Work.RENEWED)
    assert reader.read("Осмотр: подшипник").work == Work.UPKEEP


def test_a_word_cannot_stand_for_two_parts():
    with pytest.raises(optimiser.InputError, match="'gland' is a word for both"):
        Vocabulary({"seal": ["gland"], "packing": ["gland"]}, {})
