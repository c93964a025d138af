"""Statements from textbooks, each as (goal, hypotheses)."""

from theory_checks import algebra as a
from theory_checks.algebra import pinv

A, B, C = a.matrix("A", "m", "n"), a.matrix("B", "n", "p"), a.matrix("C", "m", "n")
U, V, Q = a.matrix("U", "m", "m"), a.matrix("V", "n", "n"), a.matrix("Q", "d", "d")
x, y, b = a.vector("x", "n"), a.vector("y", "n"), a.vector("b", "m")
H, G, D, F = a.psd("H", "d"), a.psd("G", "d"), a.definite("D", "d"), a.definite("F", "d")
S, Z, Y = a.matrix("S", "d", "s"), a.matrix("Z", "s", "t"), a.symmetric("Y", "d")
u, v, w = (a.vector(name, "d") for name in "uvw")
L, mu, c, k = a.positive("L"), a.positive("mu"), a.real("c"), a.nonnegative("k")
Im, In, Id, Is = map(a.identity, "mnds")
R, Ap = a.root(H), pinv(A)


def square(z):
    return z.T @ z


def K(S, H=H):
    return S @ pinv(S.T @ H @ S) @ S.T


def nystrom(S, H=H):
    return H @ K(S, H) @ H


def bfgs(X, H=D):
    return K(S, H) + (Id - K(S, H) @ H) @ X @ (Id - H @ K(S, H))


def orthogonal(X, I_):
    return [X.T @ X == I_, X @ X.T == I_]


X = a.matrix("X", "n", "m")
PENROSE = [A @ X @ A == A, X @ A @ X == X, (A @ X).T == A @ X, (X @ A).T == X @ A]
BOUNDS = [mu * Id <= H, L * Id >= H]
per = pinv(u.T @ v)
ridge = pinv(A.T @ A + L * In) @ A.T @ b

TRUE = {
    "uniqueness": (Ap == X, PENROSE),
    "twice": (pinv(Ap) == A, []),
    "transpose": (pinv(A.T) == Ap.T, []),
    "scaled": (pinv(L * A) == Ap / L, []),
    "scaled by anything": (pinv(c * A) == pinv(c) * Ap, []),
    "by the normal matrix": (Ap == pinv(A.T @ A) @ A.T, []),
    "by the other normal matrix": (Ap == A.T @ pinv(A @ A.T), []),
    "of the normal matrix": (pinv(A.T @ A) == Ap @ Ap.T, []),
    "absorbs": (A.T @ A @ Ap == A.T, []),
    "of a projector": (pinv(A @ Ap) == A @ Ap, []),
    "of any orthogonal projector": (pinv(Y) == Y, [Y @ Y == Y]),
    "projector below I": (A @ Ap <= Im, []),
    "orthogonal factors": (
        pinv(U @ A @ V) == V.T @ Ap @ U.T,
        orthogonal(U, Im) + orthogonal(V, In),
    ),
    "orthonormal columns": (Ap == A.T, [In == A.T @ A]),
    "reverse order": (pinv(A @ B) == pinv(B) @ Ap, [Ap @ A == In, B @ pinv(B) == In]),
    "reverse order, one orthonormal": (pinv(A @ B) == pinv(B) @ Ap, [In == A.T @ A]),
    "Cline": (pinv(A @ B) == pinv(Ap @ A @ B) @ pinv(A @ B @ pinv(B)), []),
    "normal matrices": (Q @ pinv(Q) == pinv(Q) @ Q, [Q @ Q.T == Q.T @ Q]),
    "orthogonal sum": (pinv(A + C) == Ap + pinv(C), [A.T @ C == 0, A @ C.T == 0]),
    "cancellation": (A @ B == 0, [A.T @ A @ B == 0]),
    "only zero": (A == 0, [A.T @ A == 0]),
    "range of the normal matrix": (A @ A.T @ pinv(A @ A.T) == A @ Ap, []),
    "inverse is semidefinite": (pinv(H) >= 0, []),
    "root of the inverse": (pinv(R) @ pinv(R) == pinv(H), []),
    "square of the inverse": (pinv(H**2) == pinv(H) ** 2, []),
    "of a vector": (pinv(u) == u.T * pinv(u.T @ u), []),
    "inverse of a product": (pinv(D @ F) == pinv(F) @ pinv(D), []),
    "least squares": (square(A @ Ap @ b - b) <= square(A @ x - b), []),
    "normal equations": (A.T @ (A @ Ap @ b - b) == 0, []),
    "normal equations suffice": (square(A @ x - b) <= square(A @ y - b), [A.T @ A @ x == A.T @ b]),
    "least norm": (square(Ap @ b) <= square(x), [A.T @ A @ x == A.T @ b]),
    "all solutions": (x == Ap @ b + (In - Ap @ A) @ x, [A @ x == b]),
    "a minimiser solves": (A @ x == A @ Ap @ b, [square(A @ x - b) <= square(A @ Ap @ b - b)]),
    "ridge is invertible": ((H + L * Id) @ pinv(H + L * Id) == Id, []),
    "push through": (pinv(A.T @ A + L * In) @ A.T == A.T @ pinv(A @ A.T + L * Im), []),
    "ridge minimises": (
        square(A @ ridge - b) + L * square(ridge) <= square(A @ x - b) + L * square(x),
        [],
    ),
    "Woodbury": (
        pinv(D + S @ S.T) == pinv(D) - pinv(D) @ S @ pinv(Is + S.T @ pinv(D) @ S) @ S.T @ pinv(D),
        [],
    ),
    "Sherman and Morrison": ((Id + u @ u.T) @ (Id - u @ u.T / (1 + u.T @ u)) == Id, []),
    "Nyström from below": (nystrom(S) <= H, []),
    "Nyström is semidefinite": (nystrom(S) >= 0, []),
    "Nyström interpolates": (nystrom(S) @ S == H @ S, []),
    "Nyström twice": (nystrom(S, nystrom(S)) == nystrom(S), []),
    "Nyström is least": (nystrom(S) <= G, [G @ S == H @ S]),
    "Schur complement": (H - nystrom(S) == (Id - K(S) @ H).T @ H @ (Id - K(S) @ H), []),
    "fewer columns gain no more": (nystrom(S @ Z) <= nystrom(S), []),
    "the same, as projectors": (R @ K(S @ Z) @ R <= R @ K(S) @ R, []),
    "the same, for a gradient": (w.T @ nystrom(S @ Z) @ w <= w.T @ nystrom(S) @ w, []),
    "BFGS secant": (bfgs(Y) @ D @ S == S, []),
    "BFGS is symmetric": (bfgs(Y) == bfgs(Y).T, []),
    "BFGS is semidefinite": (bfgs(G, H) >= 0, []),
    "BFGS error": (
        bfgs(Y) - pinv(D) == (Id - K(S, D) @ D) @ (Y - pinv(D)) @ (Id - D @ K(S, D)),
        [],
    ),
    "BFGS fixes the inverse": (bfgs(pinv(D)) == pinv(D), []),
    "BFGS keeps an upper bound": (pinv(D) <= bfgs(Y), [pinv(D) <= Y]),
    "BFGS in direct form": (bfgs(pinv(F)) @ (F - nystrom(S, F) + nystrom(S, D)) == Id, []),
    "BFGS with one pair": (
        ((Id - u @ v.T / L) @ Y @ (Id - v @ u.T / L) + u @ u.T / L) @ v == u,
        [v.T @ u == L],
    ),
    "inverse reverses the order": (pinv(F) <= pinv(D), [D <= F]),
    "congruence": (S.T @ G @ S <= S.T @ H @ S, [G <= H]),
    "antisymmetry": (G == H, [G <= H, H <= G]),
    "null spaces in order": (G @ u == 0, [G <= H, H @ u == 0]),
    "null space of a sum": (G @ u == 0, [(G + H) @ u == 0]),
    "square below a multiple": (H @ H <= L * H, [L * Id >= H]),
    "Young": (2 * u.T @ v <= L * square(u) + square(v) / L, []),
    "odd coefficients": (
        7 * u.T @ v + 3 * v.T @ w <= 5 * square(u) + 3 * square(v) + 17 * square(w),
        [],
    ),
    "numbers commute": ((u.T @ v) @ (w.T @ u) == (v.T @ u) @ (w.T @ u), []),
    "gradient step": (square(u - v / L) <= square(u), [square(v) / L <= v.T @ u]),
    "shares sum to one": (u / (1 + L) + L * u / (1 + L) == u, []),
    "mean of two": (4 * L * mu <= (L + mu) ** 2, []),
    "between two bounds": ((L * Id - H) @ (H - mu * Id) >= 0, BOUNDS),
    "with a redundant hypothesis": ((L * Id - H) @ (H - mu * Id) >= 0, [*BOUNDS, mu <= L]),
    "gradient descent contracts": (square(u - H @ u / L) <= (1 - mu / L) ** 2 * square(u), BOUNDS),
    "Kantorovich": (D + L * mu * pinv(D) <= (L + mu) * Id, [mu * Id <= D, L * Id >= D]),
    "inverse of a number": (pinv(k) >= 0, []),
    "a number over itself": (pinv(c) * c <= 1, []),
    "projector onto a line": (pinv(u.T @ u) * (u @ u.T) <= Id, []),
    "Nyström with one column": (H @ u @ u.T @ H * pinv(u.T @ H @ u) <= H, []),
    "BFGS with one pair is semidefinite": (
        (Id - per * u @ v.T) @ G @ (Id - per * v @ u.T) + per * u @ u.T >= 0,
        [u.T @ v >= 0],
    ),
    "Sherman and Morrison, in full": (
        pinv(D + u @ u.T) == pinv(D) - pinv(D) @ u @ u.T @ pinv(D) / (1 + u.T @ pinv(D) @ u),
        [],
    ),
    "a quartic": (c**3 <= c**4 + 1, []),
}

FALSE = {
    "reverse order": (pinv(A @ B) == pinv(B) @ Ap, []),
    "left inverse": (Ap @ A == In, []),
    "sum": (pinv(A + C) == Ap + pinv(C), []),
    "commutes with its inverse": (Q @ pinv(Q) == pinv(Q) @ Q, []),
    "square of the inverse": (pinv(Q @ Q) == pinv(Q) @ pinv(Q), []),
    "three of Penrose's equations": (Ap == X, PENROSE[:3]),
    "squares keep the order": (G @ G <= H @ H, [G <= H]),
    "pseudoinverse reverses the order": (pinv(H) <= pinv(G), [G <= H]),
    "product of semidefinite matrices": (G @ H + H @ G >= 0, []),
    "a skew matrix": (Q - Q.T >= 0, []),
    "more columns gain no more": (nystrom(S) <= nystrom(S @ Z), []),
    "monotone, for any gradient": (w.T @ K(S @ Z) @ w <= w.T @ K(S) @ w, []),
    "BFGS secant, for singular H": (bfgs(Y, H) @ H @ S == S, []),
    "by a hair": (nystrom(S) <= H * (1 - 1e-12), []),
    "only far out": (10**15 * Id >= H, []),
    "a real weight": (c * H >= 0, []),
    "a difference of positives": (H / (L - mu) >= 0, []),
    "cancelling what may be 0": (u == v, [k * u == k * v]),
    "only at a constant": (pinv(c - 7) * (c - 7) == 1, []),
    "only just above 1": (c <= 1, [c * c <= 1.1]),
    "bounds that do not commute": ((L * Id - G) @ (H - mu * Id) >= 0, [*BOUNDS, L * Id >= G]),
    "no variables": (Id == 0, []),
}
