//! Affine pieces without a special assembly. If the equations are linear in some factors of the inputs, then those
//! of any point are a weighted sum of those of a few points, the *anchors*, whose factors span all the others'.

use fissura_algebra::{Dense, add_scaled, dot};

/// What a point's factors have beyond the span of the anchors' is left out below this.
const ROUNDING: f64 = 1e-11;

pub struct Anchors {
    pub points: Vec<usize>,
    /// A column for each point. It sums to 1.
    pub weights: Dense,
}

impl Anchors {
    /// `factors` has a column for each point. Each next anchor is the point farthest from the span so far, which
    /// keeps the weights small. `None` if more than `most` are needed.
    pub fn choose(factors: &Dense, most: usize) -> Option<Self> {
        let (count, points) = (factors.rows(), factors.columns());
        let ranges: Vec<[f64; 2]> = (0..count)
            .map(|factor| {
                (0..points)
                    .map(|point| factors[(factor, point)])
                    .fold([f64::MAX, f64::MIN], |[low, high], own| [low.min(own), high.max(own)])
            })
            .collect();
        let mut rests = Dense::from_fn(count + 1, points, |factor, point| match ranges.get(factor) {
            Some([low, high]) if high - low > ROUNDING * high.abs() => {
                (factors[(factor, point)] - low) / (high - low)
            }
            Some(_) => 0.0,
            None => 1.0,
        });
        let (mut chosen, mut coordinates) = (Vec::new(), Vec::<Vec<f64>>::new());
        loop {
            let lengths = (0..points).map(|point| dot(rests.column(point), rests.column(point)).sqrt());
            let (farthest, length) = lengths.enumerate().max_by(|one, other| one.1.total_cmp(&other.1))?;
            if length <= ROUNDING {
                break;
            } else if chosen.len() == most {
                return None;
            }
            let direction: Vec<f64> = rests.column(farthest).iter().map(|entry| entry / length).collect();
            let along = rests.apply_transposed(&direction);
            along
                .iter()
                .enumerate()
                .for_each(|(point, along)| add_scaled(rests.column_mut(point), -along, &direction));
            chosen.push(farthest);
            coordinates.push(along);
        }
        let mut weights = Dense::from_fn(chosen.len(), points, |row, point| coordinates[row][point]);
        Dense::from_fn(chosen.len(), chosen.len(), |row, anchor| coordinates[row][chosen[anchor]])
            .lu()
            .solve(&mut weights);
        Some(Self { points: chosen, weights })
    }

    /// Those for the products of these anchors' factors with those of others.
    pub fn times(&self, others: &Self, most: usize) -> Option<Self> {
        let (own, other) = (&self.weights, &others.weights);
        let product = |pair: usize, point: usize| {
            own[(pair / other.rows(), point)] * other[(pair % other.rows(), point)]
        };
        // Two weights that exclude each other have a product that is all rounding.
        let is_real =
            |&pair: &usize| (0..own.columns()).any(|point| product(pair, point).abs() > 1e3 * ROUNDING);
        let pairs: Vec<usize> = (0..own.rows() * other.rows()).filter(is_real).collect();
        Self::choose(
            &Dense::from_fn(pairs.len(), own.columns(), |pair, point| product(pairs[pair], point)),
            most,
        )
    }
}
