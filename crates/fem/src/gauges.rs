//! The points of a case's probes and lines, and the columns that are read there.
//!
//! A model says which *sites* of this rank hold each point, such as its cells there, and what a site reads. A point's
//! value is the mean over its sites on all ranks.

use fissura_case::Origins;
use fissura_case::schema::{Line, Point as Coordinates, Probe};
use fissura_mesh::Point;
use fissura_mesh::vector::{difference, moved};
use fissura_parallel::{Communicator, Failure};

/// Each with its name.
pub type Columns = Vec<(String, Vec<f64>)>;

/// The points of all probes, or of one line.
pub struct Stations<'a, S> {
    communicator: &'a Communicator,
    points: Vec<Point>,
    /// This rank's, each after its point's place in the list.
    sites: Vec<(usize, S)>,
    /// How many sites each point has on all ranks.
    counts: Vec<f64>,
}

impl<S> Stations<'_, S> {
    /// The reading at each point; not a number where there is no site. Collective.
    pub fn read<const N: usize>(&self, reading: impl Fn(&S, Point) -> [f64; N]) -> Vec<[f64; N]> {
        let mut sums = vec![[0.0; N]; self.points.len()];
        for (point, site) in &self.sites {
            let values = reading(site, self.points[*point]);
            sums[*point].iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
        let sums = self.communicator.sum_each(sums.as_flattened());
        let mean = |(sums, count): (&[f64], &f64)| std::array::from_fn(|place| sums[place] / count);
        sums.chunks(N).zip(&self.counts).map(mean).collect()
    }

    /// The same as columns, each given by its name and its place in a reading. Collective.
    pub fn columns<const N: usize>(
        &self,
        wanted: &[(String, usize)],
        reading: impl Fn(&S, Point) -> [f64; N],
    ) -> Columns {
        let readings = self.read(reading);
        let column = |place: usize| readings.iter().map(|reading| reading[place]).collect();
        wanted.iter().map(|(name, place)| (name.clone(), column(*place))).collect()
    }
}

pub struct Gauges<'a, S> {
    /// Of the probes, which have no stations if there are none.
    names: Vec<String>,
    probes: Option<Stations<'a, S>>,
    lines: Vec<Stations<'a, S>>,
}

impl<'a, S> Gauges<'a, S> {
    /// A point needs the `fewest` coordinates, and takes from `low` those that it or the mesh lacks. `find` gives
    /// this rank's sites for some points, each after its point's place in the list. A probe or a whole line
    /// without any is refused, with `outside` as the cause. Collective.
    pub fn new(
        case: &Origins,
        communicator: &'a Communicator,
        (probes, lines): (&[Probe], &[Line]),
        ([fewest, dimension], low): ([usize; 2], Point),
        outside: &str,
        find: impl Fn(&[Point]) -> Vec<(usize, S)>,
    ) -> Result<Self, Failure> {
        let refuse = |key: String, cause: &str| Failure::input(case.error(&key, cause));
        let point = |key: String, given: &Coordinates| match given.len() < fewest {
            true => Err(refuse(key, &format!("needs {fewest} coordinates on this mesh"))),
            false => Ok([0, 1, 2].map(|axis| match given.get(axis).filter(|_| axis < dimension) {
                Some(along) => along.si,
                None => low[axis],
            })),
        };
        let stations = |points: Vec<Point>| {
            let (sites, mut counts) = (find(&points), vec![0.0; points.len()]);
            sites.iter().for_each(|site| counts[site.0] += 1.0);
            Stations { communicator, points, sites, counts: communicator.sum_each(&counts) }
        };

        let mut gauges = Self {
            names: probes.iter().map(|probe| probe.name.clone()).collect(),
            probes: None,
            lines: Vec::new(),
        };
        if !probes.is_empty() {
            let points =
                probes.iter().enumerate().map(|(index, own)| point(format!("probes.{index}.at"), &own.at));
            let found = gauges.probes.insert(stations(points.collect::<Result<_, _>>()?));
            if let Some(index) = found.counts.iter().position(|&count| count == 0.0) {
                return Err(refuse(format!("probes.{index}.at"), outside));
            }
        }
        for (index, line) in lines.iter().enumerate() {
            let from = point(format!("lines.{index}.from"), &line.from)?;
            let way = difference(point(format!("lines.{index}.to"), &line.to)?, from);
            let found = stations(
                (0..line.points).map(|at| moved(from, at as f64 / (line.points - 1) as f64, way)).collect(),
            );
            if found.counts.iter().all(|&count| count == 0.0) {
                return Err(refuse(format!("lines.{index}"), outside));
            }
            gauges.lines.push(found);
        }
        Ok(gauges)
    }

    /// The summary's columns of one probe after another. Collective.
    pub fn probes(&self, read: impl Fn(&Stations<'a, S>) -> Columns) -> Vec<(String, f64)> {
        let (columns, mut summary) = (self.probes.as_ref().map(read).unwrap_or_default(), Vec::new());
        for (index, probe) in self.names.iter().enumerate() {
            summary.extend(columns.iter().map(|(name, values)| (format!("{probe}.{name}"), values[index])));
        }
        summary
    }

    /// For each line, its coordinates and then the columns that are read. Collective.
    pub fn lines(&self, read: impl Fn(&Stations<'a, S>) -> Columns) -> Vec<Columns> {
        let table = |line: &Stations<'a, S>| {
            let along = |axis: usize| line.points.iter().map(|point| point[axis]).collect();
            let places = (0..3).map(|axis| (["x_m", "y_m", "z_m"][axis].into(), along(axis)));
            places.chain(read(line)).collect()
        };
        self.lines.iter().map(table).collect()
    }
}
