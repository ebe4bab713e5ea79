from concurrent.futures import ThreadPoolExecutor

import numpy as np

from filters.learnt.network import Network, load_network
from filters.shadow.matte_network import FEATURES, SHIPPED


def test_threads_that_share_a_network_each_get_their_own_answer():
    rng = np.random.default_rng(0)
    inputs = [rng.standard_normal((FEATURES, 64, 32 * (2 + n % 3)), np.float32) for n in range(12)]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(load_network(SHIPPED).maps, inputs))
    for features, maps in zip(inputs, answers, strict=True):
        np.testing.assert_allclose(maps, Network(SHIPPED).maps(features), atol=1e-3)
