//! Both sides and the wall between them. A vector of the whole has this rank's unknowns of the rock, and
//! then those of the conduits; a rank may have none of either. Every method is collective over all ranks.

use std::ops::Range;

use fissura_algebra::add_scaled;
use fissura_fem::{Border, Trace};
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;

use super::{Accounts, Side, Wall, conduit, rock};
use crate::Layout;
use crate::layout::{CONDUIT, OPEN, ROCK};
use crate::setting::Setting;

pub(crate) struct Coupled<'a> {
    pub petsc: &'a Petsc<'a>,
    pub layout: &'a Layout<'a>,
    pub world: &'a Communicator,
    pub setting: Setting<'a>,
    pub accounts: Accounts,
    pub sides: [Option<Side<'a>>; 2],
    /// With the conduits.
    pub wall: Option<Wall<'a>>,
    pub trace: Trace<'a>,
    /// Of all the rock (m3).
    pub pores: f64,
}

impl<'a> Coupled<'a> {
    pub(crate) fn new(layout: &'a Layout<'a>, petsc: &'a Petsc) -> Result<Self, Failure> {
        let (world, team) = (layout.world, layout.team());
        let setting = Setting::new(layout);
        let accounts = Accounts { boundaries: setting.description.boundaries.len() };
        let assemble = || {
            let rock = layout.patches[ROCK]
                .as_ref()
                .map(|patch| rock(&setting, petsc, team, (patch, &layout.subgrids[ROCK]), accounts))
                .transpose()?;
            let conduit = layout.patches[CONDUIT]
                .as_ref()
                .map(|patch| conduit(&setting, petsc, team, patch, accounts))
                .transpose()?;
            let wall = conduit
                .as_ref()
                .map(|conduit| Wall::new(&setting, petsc, conduit, &layout.contacts))
                .transpose()?;
            setting.verdict().map(|()| (rock, conduit, wall))
        };
        let (rock, conduit, mut wall) = world.agree(assemble())?;
        let (rock, pores) = rock.unzip();

        let faces = |side: &Side<'a>| side.patch.tagged(OPEN).map(Border::shape).collect();
        let trace = Trace::new(
            world,
            rock.as_ref().map(|side| (&side.space, faces(side))),
            wall.as_ref().map(|wall| &wall.space),
        );
        let free = rock.iter().flat_map(|side| {
            (0..side.space.owned()).map(|unknown| f64::from(side.constraints.tag(unknown).is_none()))
        });
        let free = trace.restrict(&free.collect::<Vec<f64>>());
        if let Some(wall) = &mut wall {
            wall.free = free;
        }
        let [pores] = world.sum([pores.unwrap_or(0.0)]);
        Ok(Self { petsc, layout, world, setting, accounts, sides: [rock, conduit], wall, trace, pores })
    }

    /// Where a side lies in a vector of the whole.
    pub(crate) fn range(&self, side: usize) -> Range<usize> {
        let [rock, conduit] =
            self.sides.each_ref().map(|side| side.as_ref().map_or(0, |side| side.space.owned()));
        if side == ROCK { 0..rock } else { rock..rock + conduit }
    }

    pub(crate) fn owned(&self) -> usize {
        self.range(CONDUIT).end
    }

    /// The sides that this rank has, each with its number.
    pub(crate) fn present(&self) -> impl Iterator<Item = (usize, &Side<'a>)> {
        self.sides.iter().enumerate().filter_map(|(number, side)| Some((number, side.as_ref()?)))
    }

    /// A vector of the whole, from what each side makes of its part of another.
    pub(crate) fn by_side(
        &self,
        values: &[f64],
        work: impl Fn(usize, &Side<'a>, &[f64]) -> Result<Vec<f64>, Failure>,
    ) -> Result<Vec<f64>, Failure> {
        let mut whole = Vec::with_capacity(values.len());
        for (number, side) in self.present() {
            whole.extend(work(number, side, &values[self.range(number)])?);
        }
        Ok(whole)
    }

    pub(crate) fn project(&self, values: &[f64]) -> Result<Vec<f64>, Failure> {
        self.by_side(values, |_, side, own| side.constraints.project(own))
    }

    /// The terms of the wall, `C values`.
    pub(crate) fn coupling(&self, values: &[f64]) -> Result<Vec<f64>, Failure> {
        let pressure = self.trace.restrict(&values[self.range(ROCK)]);
        let (mut rates, mut force) = (Vec::new(), Vec::new());
        if let Some(wall) = &self.wall {
            rates = wall.flux.times(&values[self.range(CONDUIT)])?.into_iter().map(|rate| -rate).collect();
            force = wall.force(&pressure, &pressure)?;
        }
        Ok([self.trace.extend(&rates, self.range(ROCK).len()), force].concat())
    }

    /// `(shift M + A) values`, with the terms of the wall if `is_coupled`.
    pub(crate) fn apply(&self, shift: f64, is_coupled: bool, values: &[f64]) -> Result<Vec<f64>, Failure> {
        let mut product = self.by_side(values, |_, side, own| side.apply(shift, own))?;
        if is_coupled {
            add_scaled(&mut product, 1.0, &self.coupling(values)?);
        }
        Ok(product)
    }
}
