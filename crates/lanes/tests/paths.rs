//! Every path computes what plain `f64` arithmetic does, lane by lane.

use fissura_lanes::{Kernel, LANES, Lanes, Path, Real, SingleLanes};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

struct Everything<'a>(Lanes, Lanes, &'a [Lanes]);

impl Kernel for Everything<'_> {
    type Output = Vec<Lanes>;

    #[inline(always)]
    fn run<V: Real>(self) -> Vec<Lanes> {
        let mut results = vec![Lanes::default(); 7 + LANES];
        for part in 0..LANES / V::WIDTH {
            let (a, b) = (V::load(&self.0, part), V::load(&self.1, part));
            let mut single = SingleLanes::default();
            a.store_single(&mut single, part);
            let values = [
                (a + b) * (a - b) / b,
                a.times_plus(b, -a) + a.times_from(b, b),
                a.lesser(b) - a.greater(b).magnitude(),
                V::select(a.above(b), a, -b),
                a.only(a.between(V::zero(), b).equals(a)),
                V::load_single(&single, part),
                V::splat(f64::from(V::all(b.above(V::zero())) && !V::all(a.above(a)))),
            ];
            let columns = a.look_up(b, |key, hint| &self.2[hint as usize + usize::from(key > 0.0)]);
            for (value, result) in values.iter().chain(&columns).zip(&mut results) {
                value.store(result, part);
            }
        }
        results
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn operations_match_plain_arithmetic(a in prop::array::uniform8(-9.0..9.0_f64), b in prop::array::uniform8(0.5..9.0_f64)) {
        let table: Vec<Lanes> = (0..10).map(|row| Lanes(std::array::from_fn(|column| f64::from(10 * row) + column as f64))).collect();
        for path in Path::available() {
            let results = path.run(Everything(Lanes(a), Lanes(b), &table));
            for lane in 0..LANES {
                let (a, b) = (a[lane], b[lane]);
                let inside = if (0.0..=b).contains(&a) { a } else { 0.0 };
                let wanted = [(a * a - b * b) / b, b - a, a.min(b) - a.max(b).abs(), if a > b { a } else { -b }, inside, f64::from(a as f32), 1.0];
                let row = table[b as usize + usize::from(a > 0.0)].0;
                for (result, wanted) in results.iter().zip(wanted.iter().chain(&row)) {
                    prop_assert!((result.0[lane] - wanted).abs() < 1e-12, "{} gives {} for {wanted}", path.name(), result.0[lane]);
                }
            }
        }
    }
}
