"""Scores the telling of replacements from other work on the MaintIE corpus (Bikaun and co-authors, 2024; MIT).

    python benchmarks/score_texts.py gold_release.json [--even]

The vocabulary was built with the even-numbered texts in view, counting from 0, so the odd ones are the test.
"""

import json
import sys
from pathlib import Path

from optimiser.reviews.texts import TextReader, Work
from optimiser.reviews.vocabulary import Vocabulary

if __name__ == "__main__":
    texts = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))[0 if "--even" in sys.argv else 1 :: 2]
    reader = TextReader(Vocabulary(None, {}))
    said = {at for at, each in enumerate(texts) if reader.read(each["text"]).work == Work.RENEWED}
    true = {at for at, each in enumerate(texts) if any(tag["type"].endswith("/Replace") for tag in each["entities"])}
    right = len(said & true)
    precision, recall = right / len(said), right / len(true)
    print(f"{len(texts)} texts, {len(true)} replacements: precision {precision:.1%}, recall {recall:.1%}")
