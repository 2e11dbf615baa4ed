import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from phasebias.storage.frames import labels_in, used_labels

NAMES = [f"S{number:03}" for number in range(200)]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.data(), st.sampled_from([1, 3, 200]))
def test_the_used_labels_are_those_that_pandas_keeps(data, size):
    labels = pd.Categorical(data.draw(st.lists(st.sampled_from([None, *NAMES[:size]]))), NAMES[:size])
    expected = labels.remove_unused_categories()
    codes, categories = used_labels(labels)
    assert codes.tolist() == expected.codes.tolist()
    assert categories.tolist() == expected.categories.tolist() == labels_in(pd.Series(labels))
