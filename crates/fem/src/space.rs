//! The unknowns of some fields, numbered across the ranks.
//!
//! A rank's *owned* unknowns come field by field, with a node's components together. Its *local* ones are
//! those followed by the ghosts. A node belongs to the rank that has its lowest-numbered cell.

use std::collections::HashMap;
use std::ops::Range;

use fissura_parallel::{Communicator, Halo, meet};

use crate::element::Key;
use crate::{Element, Shape};

/// More than the nodes that all fields together have in a cell, and than the components of any field
/// that has others beside it.
const SLOTS: u64 = 64;
const COMPONENTS: u64 = 4;

pub(crate) struct Field {
    element: Element,
    components: usize,
    /// The first local unknown of each node.
    pub firsts: HashMap<Key, u32>,
    owned: Range<usize>,
}

pub struct Space<'a> {
    pub communicator: &'a Communicator,
    pub(crate) fields: Vec<Field>,
    /// Of the owned unknowns: numbers that no partition changes. They are part of the checkpoint format.
    pub names: Vec<u64>,
    /// The row of each local unknown in a matrix.
    pub(crate) rows: Vec<u64>,
    /// The rank of each ghost.
    pub(crate) owners: Vec<usize>,
    pub halo: Halo<'a>,
}

pub(crate) fn wide(key: Key, field: usize) -> [u64; 2] {
    bytemuck::cast([key[0], key[1], key[2], key[3] + ((field as u32) << 8)])
}

impl<'a> Space<'a> {
    /// The names of the unknowns stay below this many times the count of cells, for up to four components.
    pub const NAMES_PER_CELL: u64 = SLOTS * COMPONENTS;

    /// Each field is an element and a count of components. Collective.
    pub fn new<'s>(
        communicator: &'a Communicator,
        shapes: impl Iterator<Item = Shape<'s>>,
        given: &[(Element, usize)],
    ) -> Self {
        let field =
            |&(element, components)| Field { element, components, firsts: HashMap::new(), owned: 0..0 };
        let mut fields: Vec<Field> = given.iter().map(field).collect();
        // In the order in which the cells meet them, which keeps neighbours near each other in memory.
        let mut nodes: Vec<(usize, Key, u64)> = Vec::new();
        for shape in shapes {
            let mut slot = u64::from(shape.number()) * SLOTS;
            for (index, field) in fields.iter_mut().enumerate() {
                for key in field.element.keys(shape) {
                    let node = *field.firsts.entry(key).or_insert_with(|| {
                        nodes.push((index, key, slot));
                        nodes.len() as u32 - 1
                    });
                    nodes[node as usize].2 = slot.min(nodes[node as usize].2);
                    slot += 1;
                }
            }
            assert!(slot <= (u64::from(shape.number()) + 1) * SLOTS, "a cell has at most {SLOTS} nodes");
        }
        let bids: Vec<_> = nodes.iter().map(|&(field, key, slot)| (wide(key, field), slot)).collect();
        let mut nodes: Vec<_> = nodes.into_iter().zip(meet(communicator, &bids)).collect();
        nodes.sort_by_key(|&((field, ..), (_, owner))| {
            ((owner != communicator.rank()).then_some(owner), field)
        });

        let (mut names, mut ghosts) = (Vec::new(), Vec::new());
        for ((index, key, _), (slot, owner)) in nodes {
            let field = &mut fields[index];
            field.firsts.insert(key, (names.len() + ghosts.len()) as u32);
            let stride = COMPONENTS.max(field.components as u64);
            let own = (0..field.components as u64).map(|component| slot * stride + component);
            if owner == communicator.rank() {
                names.extend(own);
                field.owned.end += field.components;
            } else {
                ghosts.extend(own.map(|name| (owner, name)));
            }
        }
        let mut start = 0;
        for field in &mut fields {
            field.owned = start..start + field.owned.len();
            start = field.owned.end;
        }
        let (halo, first) =
            (Halo::new(communicator, &names, &ghosts), communicator.count_before(names.len() as u64));
        let mut rows: Vec<u64> = (first..).take(names.len() + ghosts.len()).collect();
        let (owned, copies) = rows.split_at_mut(names.len());
        halo.exchange(owned, copies, || ());
        Self { communicator, fields, names, rows, owners: ghosts.iter().map(|ghost| ghost.0).collect(), halo }
    }

    pub fn element(&self, field: usize) -> Element {
        self.fields[field].element
    }

    pub fn components(&self, field: usize) -> usize {
        self.fields[field].components
    }

    pub fn owned(&self) -> usize {
        self.names.len()
    }

    pub fn local(&self) -> usize {
        self.rows.len()
    }

    /// The row of a local unknown in a matrix.
    pub fn row(&self, unknown: usize) -> u64 {
        self.rows[unknown]
    }

    /// Where a field lies among the owned unknowns.
    pub fn range(&self, field: usize) -> Range<usize> {
        self.fields[field].owned.clone()
    }

    /// The local unknown of the first component of each basis function on one of the space's shapes, or on
    /// a face of one.
    pub fn nodes(&self, field: usize, shape: Shape) -> Vec<usize> {
        let Field { element, firsts, .. } = &self.fields[field];
        element.keys(shape).iter().map(|key| firsts[key] as usize).collect()
    }

    /// The local values for the owned ones. Collective.
    pub fn spread(&self, owned: &[f64]) -> Vec<f64> {
        let mut local = owned.to_vec();
        local.resize(self.local(), 0.0);
        self.halo.exchange(owned, &mut local[owned.len()..], || ());
        local
    }

    /// The owned values, each merged with those that other ranks have for the same unknown. Collective.
    pub fn merge(&self, mut local: Vec<f64>, merge: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let ghosts = local.split_off(self.owned());
        self.halo.collect(&ghosts, |unknown, value| local[unknown] = merge(local[unknown], value));
        local
    }

    pub fn sum(&self, local: Vec<f64>) -> Vec<f64> {
        self.merge(local, |one, other| one + other)
    }
}
