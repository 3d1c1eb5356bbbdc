import numpy as np

from myoloop.classifiers.dag import distance_similarity, error_similarity, operation_list


def test_similarity_is_each_pairs_share_of_the_errors():
    similarity = error_similarity(np.array([[9, 1, 0], [2, 8, 0], [0, 1, 9]]))
    np.testing.assert_allclose(similarity, [[0, 0.75, 0], [0.75, 0, 0.25], [0, 0.25, 0]])
    assert operation_list(similarity) == [2, 0, 1]  # 0 and 1 tie on their closest rival


def test_without_errors_the_labels_keep_their_order():
    assert operation_list(error_similarity(np.eye(4, dtype=int))) == [0, 1, 2, 3]


def test_weighing_the_spread_makes_a_wide_class_less_separable():
    X, y = np.array([[-0.1, 0.1, 2.9, 3.1, -20, 40]]).T, np.repeat([0, 1, 2], 2)
    assert operation_list(distance_similarity(X, y, weigh_spread=False))[0] == 2
    assert operation_list(distance_similarity(X, y, weigh_spread=True))[-1] == 2
