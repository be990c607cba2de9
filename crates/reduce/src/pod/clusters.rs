//! Groups of points that behave alike, so that a nonlinear term is evaluated once for a group and not once for
//! each point. They are numbered alike on all ranks, and do not depend on the partition.

use fissura_algebra::Dense;
use fissura_parallel::Communicator;

pub struct Clusters {
    /// Of each of this rank's points.
    pub numbers: Vec<usize>,
    pub count: usize,
}

impl Clusters {
    /// One for each class that some point has. Collective.
    pub fn by_class(communicator: &Communicator, classes: &[i16]) -> Self {
        let place = |class: i16| (i32::from(class) - i32::from(i16::MIN)) as usize;
        let mut used = vec![0.0; 1 << i16::BITS];
        classes.iter().for_each(|&class| used[place(class)] = 1.0);
        let (used, mut count) = (communicator.max_each(&used), 0);
        let number = |used: &f64| {
            count += *used as usize;
            count - *used as usize
        };
        let numbers: Vec<usize> = used.iter().map(number).collect();
        Self { numbers: classes.iter().map(|&class| numbers[place(class)]).collect(), count }
    }

    /// For each cluster, the sum of `width` values of its points. Collective.
    pub fn sums(
        &self,
        communicator: &Communicator,
        width: usize,
        mut add: impl FnMut(usize, &mut [f64]),
    ) -> Dense {
        let mut sums = Dense::zeros(width, self.count);
        self.numbers.iter().enumerate().for_each(|(point, &number)| add(point, sums.column_mut(number)));
        if self.count == 0 {
            sums
        } else {
            Dense::from_values(width, self.count, communicator.sum_each(sums.values()))
        }
    }

    /// Halves the clusters that are spread most, across their widest feature, until there are `most` or each has
    /// like points only. `features` has a column for each point. Collective.
    pub fn refine(&mut self, communicator: &Communicator, features: &Dense, most: usize) {
        let width = features.rows();
        while self.count < most {
            let sums = self.sums(communicator, width + 1, |point, sum| {
                sum.iter_mut()
                    .zip(features.column(point).iter().chain(&[1.0]))
                    .for_each(|(sum, own)| *sum += own)
            });
            let mean = |feature: usize, number: usize| sums[(feature, number)] / sums[(width, number)];
            let squares = self.sums(communicator, width, |point, sum| {
                for (feature, own) in features.column(point).iter().enumerate() {
                    sum[feature] += (own - mean(feature, self.numbers[point])).powi(2);
                }
            });
            // In single precision, so that the order of the ranks' sums decides no tie.
            let widest = |number: usize| {
                let spreads = squares.column(number).iter().map(|&square| square as f32).enumerate();
                let (feature, square) = spreads.max_by(|one, other| one.1.total_cmp(&other.1))?;
                let deviation = (f64::from(square) / sums[(width, number)]).sqrt();
                let size = (0..width).map(|feature| mean(feature, number).abs()).fold(0.0, f64::max);
                // The cut lies beside the mean, where symmetry may have put points. Few points that stand far
                // apart, such as those around a well, count for more than their number.
                let urgency = (deviation * sums[(width, number)].powf(0.25)) as f32;
                (deviation > 1e-9 * size)
                    .then(|| (urgency, number, feature, mean(feature, number) + 1e-5 * deviation))
            };
            let mut cuts: Vec<_> = (0..self.count).filter_map(widest).collect();
            cuts.sort_by(|one, other| other.0.total_cmp(&one.0));
            let Some(&(worst, ..)) = cuts.first() else { return };
            cuts.truncate(cuts.partition_point(|cut| cut.0 >= 0.5 * worst).min(most - self.count));
            let mut fates = vec![None; self.count];
            for (new, &(_, number, feature, cut)) in (self.count..).zip(&cuts) {
                fates[number] = Some((feature, cut, new));
            }
            for (point, number) in self.numbers.iter_mut().enumerate() {
                let fate = fates[*number].filter(|&(feature, cut, _)| features[(feature, point)] > cut);
                *number = fate.map_or(*number, |fate| fate.2);
            }
            // One point far below a great many like ones leaves nothing above the cut.
            let sizes = Self { numbers: self.numbers.clone(), count: self.count + cuts.len() }.sums(
                communicator,
                1,
                |_, size| size[0] += 1.0,
            );
            let kept: Vec<usize> = (0..sizes.columns()).filter(|&number| sizes[(0, number)] > 0.0).collect();
            self.numbers.iter_mut().for_each(|number| *number = kept.partition_point(|kept| kept < number));
            if std::mem::replace(&mut self.count, kept.len()) == kept.len() {
                return;
            }
        }
    }
}
