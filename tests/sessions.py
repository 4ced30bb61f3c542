"""Helpers for tests that ask a session directly."""

import numpy as np

from covey.evidence.query import Query, Question
from covey.session.session import Owner


class Strict(Owner):
    def warn(self, text):
        raise AssertionError(text)


def query_under(session, assumptions):
    return Query(Question(session.log.numbered(np.array(assumptions, np.int32))))
