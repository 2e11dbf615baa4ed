import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from phasebias.storage.frames import labels_in, stacked, used_labels

NAMES = [f"S{number:03}" for number in range(200)]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.data(), st.sampled_from([1, 3, 200]))
def test_the_used_labels_are_those_that_pandas_keeps(data, size):
    labels = pd.Categorical(data.draw(st.lists(st.sampled_from([None, *NAMES[:size]]))), NAMES[:size])
    expected = labels.remove_unused_categories()
    codes, categories = used_labels(labels)
    assert codes.tolist() == expected.codes.tolist()
    assert categories.tolist() == expected.categories.tolist() == labels_in(pd.Series(labels))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.lists(st.sampled_from([None, *NAMES]), min_size=1, max_size=150), min_size=2, max_size=4))
def test_stacked_frames_keep_every_label_whatever_their_own_categories(columns):
    frames = [pd.DataFrame({"name": pd.Categorical(own, NAMES[::-1])}) for own in columns[1:]]
    names = stacked([pd.DataFrame({"name": pd.Series(columns[0], dtype=object)}), *frames])["name"]
    every = [name for own in columns for name in own]
    assert [None if pd.isna(name) else name for name in names] == every
    assert names.cat.categories.tolist() == sorted(set(every) - {None})
