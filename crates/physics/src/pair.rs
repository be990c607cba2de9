//! Two-vectors and 2x2 matrices of lanes. A matrix is indexed `[row][column]`.

use fissura_lanes::Real;

pub type Pair<V = f64> = [V; 2];
pub type Matrix<V = f64> = [[V; 2]; 2];

#[inline(always)]
pub fn zero<V: Real>() -> Matrix<V> {
    [[V::zero(); 2]; 2]
}

#[inline(always)]
pub fn sum<V: Real>(a: Matrix<V>, b: Matrix<V>) -> Matrix<V> {
    [[a[0][0] + b[0][0], a[0][1] + b[0][1]], [a[1][0] + b[1][0], a[1][1] + b[1][1]]]
}

#[inline(always)]
pub fn difference<V: Real>(a: Matrix<V>, b: Matrix<V>) -> Matrix<V> {
    [[a[0][0] - b[0][0], a[0][1] - b[0][1]], [a[1][0] - b[1][0], a[1][1] - b[1][1]]]
}

#[inline(always)]
pub fn scaled<V: Real>(a: Matrix<V>, factor: V) -> Matrix<V> {
    [[a[0][0] * factor, a[0][1] * factor], [a[1][0] * factor, a[1][1] * factor]]
}

#[inline(always)]
pub fn inverse<V: Real>(a: Matrix<V>) -> Matrix<V> {
    let reciprocal = V::splat(1.0) / a[0][1].times_from(a[1][0], a[0][0] * a[1][1]);
    scaled([[a[1][1], -a[0][1]], [-a[1][0], a[0][0]]], reciprocal)
}

/// `a x`
#[inline(always)]
pub fn apply<V: Real>(a: Matrix<V>, x: Pair<V>) -> Pair<V> {
    [a[0][1].times_plus(x[1], a[0][0] * x[0]), a[1][1].times_plus(x[1], a[1][0] * x[0])]
}

/// `y + a x`
#[inline(always)]
pub fn plus_applied<V: Real>(y: Pair<V>, a: Matrix<V>, x: Pair<V>) -> Pair<V> {
    [
        a[0][1].times_plus(x[1], a[0][0].times_plus(x[0], y[0])),
        a[1][1].times_plus(x[1], a[1][0].times_plus(x[0], y[1])),
    ]
}

/// `y - a x`
#[inline(always)]
pub fn minus_applied<V: Real>(y: Pair<V>, a: Matrix<V>, x: Pair<V>) -> Pair<V> {
    [
        a[0][1].times_from(x[1], a[0][0].times_from(x[0], y[0])),
        a[1][1].times_from(x[1], a[1][0].times_from(x[0], y[1])),
    ]
}

#[inline(always)]
fn transposed<V: Real>(a: Matrix<V>) -> Matrix<V> {
    [[a[0][0], a[1][0]], [a[0][1], a[1][1]]]
}

/// `a b`
#[inline(always)]
pub fn product<V: Real>(a: Matrix<V>, b: Matrix<V>) -> Matrix<V> {
    [apply(transposed(b), a[0]), apply(transposed(b), a[1])]
}

/// `c + a b`
#[inline(always)]
pub fn plus_product<V: Real>(c: Matrix<V>, a: Matrix<V>, b: Matrix<V>) -> Matrix<V> {
    [plus_applied(c[0], transposed(b), a[0]), plus_applied(c[1], transposed(b), a[1])]
}

/// `c - a b`
#[inline(always)]
pub fn minus_product<V: Real>(c: Matrix<V>, a: Matrix<V>, b: Matrix<V>) -> Matrix<V> {
    [minus_applied(c[0], transposed(b), a[0]), minus_applied(c[1], transposed(b), a[1])]
}
