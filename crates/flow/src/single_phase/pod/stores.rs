//! What the nodes and their blocks take up in a step, tested with the modes (m3).
//!
//! The nodes' part is a matrix. What is not linear in the level, as a real gas and a gas in compressible rock have
//! it, is a small remainder that is evaluated once for each cluster of like nodes.
//!
//! A liquid's blocks answer linearly, so those under a sum of modes are the sum of one block under each mode.
//! That is exact if the blocks fill at one rate, and otherwise they are put in classes of nearly one rate. A
//! gas's blocks are solved once for each cluster.

use fissura_algebra::{Dense, add_scaled, dot};
use fissura_diffusion::{Blocks, Law, Member, Storage, Uptake};
use fissura_reduce::pod::{Clusters, Test};

use super::super::Field;
use super::space::Space;

/// The rates of the blocks in one class lie within this factor: for a gas, and for a liquid.
const CLASS_WIDTHS: [f64; 2] = [1.15, 1.04];

/// Something that stands for many nodes or blocks.
struct Lump {
    storage: Storage,
    /// The level around it, as an affine function of the state, and its share in each tested equation.
    shape: Vec<f64>,
    weights: Vec<f64>,
    /// What a unit of its uptake means to the largest level (Pa).
    reach: f64,
}

struct Family {
    blocks: Box<dyn Blocks>,
    lumps: Vec<Lump>,
    /// Of the field's members.
    clusters: Clusters,
    /// In the last evaluation.
    potentials: Vec<f64>,
    uptakes: Vec<Uptake>,
}

pub(super) struct Stores {
    matrix: Dense,
    /// The part of a gas's b that the matrix holds, over the level.
    slope: f64,
    remainders: Vec<Lump>,
    families: Vec<Family>,
}

/// One lump for each cluster of the given nodes, with means by pore volume. Collective.
fn lumps(field: &Field, space: &Space, clusters: &Clusters, points: &[(usize, Storage)]) -> Vec<Lump> {
    let unknowns = space.unknowns;
    let sums = clusters.sums(field.graph.communicator, 2 * unknowns + 3, |point, sum| {
        let (node, Storage { pores, capacity }) = points[point];
        add_scaled(sum, 1.0, &[pores, capacity]);
        add_scaled(&mut sum[2..], pores, space.shape(node));
        add_scaled(&mut sum[3 + unknowns..], pores, space.weights(node));
    });
    let lump = |sum: &[f64]| {
        let means: Vec<f64> = sum[2..].iter().map(|part| part / sum[0]).collect();
        let (storage, shape) = (Storage { pores: sum[0], capacity: sum[1] }, means[..=unknowns].to_vec());
        let [potential, slope] = space.levels.potential(dot(&shape, &space.start));
        let reach = 1.0 / (field.fluid.amount(storage, potential)[1] * slope);
        Lump { storage, shape, weights: means[unknowns + 1..].into(), reach }
    };
    (0..clusters.count).map(|cluster| lump(sums.column(cluster))).collect()
}

impl Family {
    /// `None` if the blocks' method has no such copies. Collective.
    fn new(field: &Field, space: &Space, own: &dyn Blocks, most: usize) -> Option<Self> {
        let (communicator, members, is_liquid) =
            (field.graph.communicator, own.members(), field.fluid.is_liquid());
        let node = |member: &Member| field.graph.layers * member.cell;
        let size = |member: &Member| if is_liquid { member.storage.capacity } else { member.storage.pores };
        let class = |member: &Member| {
            ((member.conductance / size(member)).ln() / CLASS_WIDTHS[usize::from(is_liquid)].ln()).floor()
                as i16
        };
        let mut clusters = Clusters::by_class(communicator, &members.iter().map(class).collect::<Vec<_>>());
        if !is_liquid {
            let features =
                |member: &Member| space.features(node(member)).chain([space.levels.level(member.potential)]);
            let features = members.iter().flat_map(features).collect();
            clusters.refine(
                communicator,
                &Dense::from_values(space.unknowns + 2, members.len(), features),
                most,
            );
        }
        let sums = clusters.sums(communicator, 3, |member, sum| {
            let member = &members[member];
            add_scaled(
                sum,
                1.0,
                &[size(member), member.conductance, size(member) * space.levels.level(member.potential)],
            );
        });
        let (mut copies, width) = (Vec::new(), space.unknowns + 1);
        let mut copy = |storage, conductance, potential| {
            copies.push(Member { cell: copies.len(), storage, conductance, potential })
        };
        let lumps = if is_liquid {
            // The last block of a class has no mode around it, and holds what the others lack at the start.
            let mut lag = 0.0_f64;
            let couplings = clusters.sums(communicator, space.unknowns * width, |member, sum| {
                let shares = shares(space, node(&members[member]), &members[member]);
                lag = lag.max(shares[space.unknowns].abs());
                for (sum, share) in sum.chunks_mut(space.unknowns).zip(shares) {
                    add_scaled(sum, size(&members[member]) * share, space.weights(node(&members[member])));
                }
            });
            let ([lag], storage) = (communicator.max([lag]), Storage { pores: 0.0, capacity: 1.0 });
            let lump = |(class, mode): (usize, usize)| {
                copy(storage, sums[(1, class)] / sums[(0, class)], space.start[mode]);
                Lump {
                    storage,
                    shape: (0..width)
                        .map(|other| f64::from(other == mode && mode < space.unknowns))
                        .collect(),
                    weights: couplings.column(class)[mode * space.unknowns..][..space.unknowns].into(),
                    reach: space.peaks.get(mode).copied().unwrap_or(lag),
                }
            };
            (0..clusters.count)
                .flat_map(|class| (0..width).map(move |mode| (class, mode)))
                .map(lump)
                .collect()
        } else {
            let points: Vec<_> = members.iter().map(|member| (node(member), member.storage)).collect();
            let lumps = lumps(field, space, &clusters, &points);
            for (cluster, lump) in lumps.iter().enumerate() {
                copy(
                    lump.storage,
                    sums[(1, cluster)],
                    space.levels.potential(sums[(2, cluster)] / sums[(0, cluster)])[0],
                );
            }
            lumps
        };
        let (potentials, uptakes) = (vec![0.0; lumps.len()], vec![[0.0; 2]; lumps.len()]);
        Some(Self { blocks: own.with_members(copies)?, lumps, clusters, potentials, uptakes })
    }

    fn surround(&mut self, space: &Space, state: &[f64]) {
        for (potential, lump) in self.potentials.iter_mut().zip(&self.lumps) {
            *potential = space.levels.potential(dot(&lump.shape, state))[0];
        }
    }
}

/// How much of each block of its class a liquid's member is made of.
fn shares(space: &Space, node: usize, member: &Member) -> Vec<f64> {
    [&space.shape(node)[..space.unknowns], &[member.potential - space.level(node, &space.start)]].concat()
}

impl Stores {
    /// With at most about `most` clusters for each nonlinear term. Collective.
    pub(super) fn new(field: &Field, space: &Space, most: usize) -> Option<Self> {
        let (communicator, fluid) = (field.graph.communicator, &field.fluid);
        let [sum, count, capacity] = communicator.sum([
            field.potentials.iter().sum(),
            field.potentials.len() as f64,
            field.storages.iter().map(|storage| storage.capacity).sum(),
        ]);
        let [potential, by_level] = space.levels.potential(space.levels.level(sum / count));
        let slope = by_level * fluid.amount(Storage { pores: 1.0, capacity: 0.0 }, potential)[1];
        let mut matrix = Dense::zeros(space.unknowns, space.unknowns);
        for (node, storage) in field.storages.iter().enumerate() {
            let size = if fluid.is_liquid() { storage.capacity } else { slope * storage.pores };
            space.test(node, None).add(&mut matrix, size, &space.shape(node)[..space.unknowns]);
        }
        let matrix =
            Dense::from_values(space.unknowns, space.unknowns, communicator.sum_each(matrix.values()));

        let is_linear = fluid.is_liquid() || matches!(fluid.law, Law::IdealGas { .. }) && capacity == 0.0;
        let mut remainders = Vec::new();
        if !is_linear && field.case.description.time.is_some() {
            let points: Vec<_> =
                field.storages.iter().copied().enumerate().filter(|point| point.1.pores > 0.0).collect();
            let layers: Vec<i16> = points.iter().map(|point| (point.0 % field.graph.layers) as i16).collect();
            let features = points.iter().flat_map(|point| space.features(point.0)).collect();
            let mut clusters = Clusters::by_class(communicator, &layers);
            clusters.refine(
                communicator,
                &Dense::from_values(space.unknowns + 1, points.len(), features),
                most,
            );
            remainders = lumps(field, space, &clusters, &points);
        }
        let families = field.blocks.iter().map(|own| Family::new(field, space, &**own, most));
        Some(Self { matrix, slope, remainders, families: families.collect::<Option<_>>()? })
    }

    pub(super) fn begin(&mut self, space: &Space, [from, length]: [f64; 2], state: &[f64]) {
        for family in &mut self.families {
            family.surround(space, state);
            family.blocks.begin(from, length, &family.potentials);
        }
    }

    /// The uptake between two states, and its derivative by the second.
    pub(super) fn uptake(
        &mut self,
        field: &Field,
        space: &Space,
        [old, new]: [&[f64]; 2],
    ) -> (Vec<f64>, Dense) {
        let change: Vec<f64> = new.iter().zip(old).take(space.unknowns).map(|(new, old)| new - old).collect();
        let (mut values, mut slopes) = (self.matrix.apply(&change), self.matrix.clone());
        let mut add = |lump: &Lump, value: f64, slope: f64| {
            add_scaled(&mut values, value, &lump.weights);
            Test { weights: &lump.weights, account: None }.add(
                &mut slopes,
                slope,
                &lump.shape[..space.unknowns],
            );
        };
        for lump in &self.remainders {
            let levels = [old, new].map(|state| dot(&lump.shape, state));
            let [[from, _], [to, by_level]] = levels.map(|level| space.levels.potential(level));
            let ([gain, slope], linear) =
                (field.fluid.gain(lump.storage, from, to), self.slope * lump.storage.pores);
            add(lump, gain - linear * (levels[1] - levels[0]), slope * by_level - linear);
        }
        for family in &mut self.families {
            family.surround(space, new);
            family.uptakes.fill([0.0; 2]);
            family.blocks.linearize(&family.potentials, &mut family.uptakes);
            for (lump, [uptake, slope]) in family.lumps.iter().zip(&family.uptakes) {
                add(lump, *uptake, slope * space.levels.potential(dot(&lump.shape, new))[1]);
            }
        }
        (values, slopes)
    }

    /// How far the last uptake moves the level in each block (Pa).
    pub(super) fn changes(&self) -> impl Iterator<Item = f64> {
        let all = self.families.iter().flat_map(|family| family.lumps.iter().zip(&family.uptakes));
        all.map(|(lump, uptake)| lump.reach * uptake[0])
    }

    /// Keeps the last uptake.
    pub(super) fn commit(&mut self) {
        self.families.iter_mut().for_each(|family| family.blocks.commit(&family.potentials));
    }

    pub(super) fn state(&self) -> Vec<f64> {
        self.families.iter().flat_map(|family| family.blocks.state()).copied().collect()
    }

    pub(super) fn set_state(&mut self, state: &[f64]) {
        let own = self.families.iter_mut().flat_map(|family| family.blocks.state_mut());
        own.zip(state).for_each(|(own, value)| *own = *value);
    }

    /// Gives the field's blocks the states that these stand for.
    pub(super) fn lift(&self, field: &mut Field, space: &Space) {
        for (family, own) in self.families.iter().zip(&mut field.blocks) {
            let (width, copies, members) = (own.state_width(), family.blocks.state(), own.members().to_vec());
            for ((state, member), &cluster) in
                own.state_mut().chunks_mut(width).zip(&members).zip(&family.clusters.numbers)
            {
                if !field.fluid.is_liquid() {
                    state.copy_from_slice(&copies[cluster * width..][..width]);
                    continue;
                }
                let node = field.graph.layers * member.cell;
                state.fill(space.shape(node)[space.unknowns]);
                for (copy, share) in (cluster * (space.unknowns + 1)..).zip(shares(space, node, member)) {
                    add_scaled(state, share, &copies[copy * width..][..width]);
                }
            }
        }
    }
}
