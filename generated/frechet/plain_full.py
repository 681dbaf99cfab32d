"""The discrete Fréchet distance: the shortest leash for two walkers who never step back."""

from math import inf, isfinite


def score(x, y):
    """The score alone."""
    m, n = len(x), len(y)

    C = [[-inf] * (n + 1) for _ in range(m + 1)]
    C[0][0] = 0
    for i in range(1, m + 1):
        for j in range(1, n + 1):
            C[i][j] = max(
                abs(x[i - 1] - y[j - 1]),
                min(C[i - 1][j - 1] if i > 0 and j > 0 and isfinite(C[i - 1][j - 1]) else inf, C[i - 1][j] if i > 0 and isfinite(C[i - 1][j]) else inf, C[i][j - 1] if j > 0 and isfinite(C[i][j - 1]) else inf) if isfinite(
                    min(
                        C[i - 1][j - 1] if i > 0
                        and j > 0
                        and isfinite(C[i - 1][j - 1]) else inf, C[i - 1][j] if i > 0
                        and isfinite(C[i - 1][j]) else inf, C[i][j - 1] if j > 0
                        and isfinite(C[i][j - 1]) else inf
                    )
                ) else -inf,
            )

    best = C[m][n] if isfinite(C[m][n]) else -inf
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    return best
