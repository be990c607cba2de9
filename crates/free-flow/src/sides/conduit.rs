//! The conduits' equations: momentum (N) and continuity (m3/s).
//!
//! ```text
//! M = (rho u, v)
//! A = mu (grad u [+ grad u^T], grad v) + <beta u_t, v_t> - (p, div v) + (div u, q)
//! ```
//!
//! With these signs `x.Ax` is the dissipation.

use fissura_algebra::add_scaled;
use fissura_case::Property;
use fissura_case::schema::free_flow::{Slip, Stress};
use fissura_fem::{Assembly, Basis, Border, Element, Patch, Quadrature, Rule, Shape, Space};
use fissura_mesh::vector::dot;
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;

use super::constraints::{Given, Inflow, outflow};
use super::loads::{Site, Source};
use super::wall::behind;
use super::{Accounts, Constraints, Functions, Loads, Side};
use crate::layout::{CLOSED, CONDUIT, EXACT, Mouth, OPEN, on_face};
use crate::setting::Setting;

/// The fields of the conduits' space.
pub(crate) const VELOCITY: usize = 0;
pub(crate) const PRESSURE: usize = 1;

/// A local matrix between one component of the test velocity and one of the trial velocity.
pub(crate) type Block = (usize, usize, Vec<f64>);

/// The viscous term on a cell, with a weak element's stabiliser.
pub(crate) fn viscous(
    setting: &Setting,
    element: Element,
    (cell, quadrature, basis): (Shape, &Quadrature, &Basis),
) -> Vec<Block> {
    let (viscosity, shape) = (setting.viscosity(), [basis.count; 2]);
    let mut own = quadrature.matrix(shape, |point, row, column| {
        viscosity * dot(basis.gradients(point)[row], basis.gradients(point)[column])
    });
    element.stabiliser(cell).into_iter().for_each(|stabiliser| {
        add_scaled(&mut own, setting.stabiliser(viscosity, setting.density()), &stabiliser)
    });
    let mut blocks: Vec<Block> = (0..setting.dimension).map(|axis| (axis, axis, own.clone())).collect();
    if setting.description.conduit.stress == Stress::Symmetric {
        for (test, trial) in pairs(setting.dimension) {
            let term = |point, row: usize, column: usize| {
                viscosity * basis.gradients(point)[row][trial] * basis.gradients(point)[column][test]
            };
            blocks.push((test, trial, quadrature.matrix(shape, term)));
        }
    }
    blocks
}

fn pairs(dimension: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dimension).flat_map(move |test| (0..dimension).map(move |trial| (test, trial)))
}

/// The slip term on an open wall.
pub(crate) fn friction(setting: &Setting, element: Element, rule: &Rule, border: &Border) -> Vec<Block> {
    let (quadrature, normal) =
        (on_face(rule, border.shape(), setting.resolution.ratios[CONDUIT]), border.normal);
    let basis = element.basis(border.shape(), &quadrature.offsets);
    let here = quadrature.sample(|point| {
        let mobility = behind(setting, border, point).mobility;
        (setting.friction(point, mobility), [0, 1, 2].map(|axis| mobility[axis] * normal[axis]))
    });
    let is_full = setting.description.conduit.slip == Slip::BeaversJoseph;
    let block = |(test, trial): (usize, usize)| {
        // Where the rock is anisotropic, what leaves the conduit has a part along the wall.
        let slip = |across: [f64; 3]| if is_full { across[test] / dot(across, normal) } else { normal[test] };
        (
            test,
            trial,
            quadrature.mass(&basis, |point| {
                here[point].0 * (f64::from(test == trial) - slip(here[point].1) * normal[trial])
            }),
        )
    };
    pairs(setting.dimension).map(block).collect()
}

/// Collective.
pub(crate) fn conduit<'a>(
    setting: &Setting,
    petsc: &'a Petsc,
    team: &'a Communicator,
    patch: &'a Patch,
    accounts: Accounts,
) -> Result<Side<'a>, Failure> {
    let ([velocity, pressure, _], dimension) = (setting.resolution.elements(), patch.dimension);
    let space = Space::new(team, patch.cells(), &[(velocity, dimension), (pressure, 1)]);
    let rule = Rule::new(2 * velocity.degree(dimension));
    let [mut mass, mut stiffness, mut pressure_mass] = [(); 3].map(|()| Assembly::new(&space, &space));
    let mut volumes = vec![0.0; space.local()];
    for cell in patch.cells() {
        let (quadrature, speeds, levels) =
            (rule.on(cell), &space.nodes(VELOCITY, cell)[..], &space.nodes(PRESSURE, cell)[..]);
        let [basis, tests] = [velocity, pressure].map(|element| element.basis(cell, &quadrature.offsets));
        for (test, trial, block) in viscous(setting, velocity, (cell, &quadrature, &basis)) {
            stiffness.add_block((speeds, test), (speeds, trial), 1.0, &block);
        }
        let (inertia, lumped) = (quadrature.mass(&basis, |_| setting.density()), quadrature.lumped(&basis));
        for axis in 0..dimension {
            mass.add_block((speeds, axis), (speeds, axis), 1.0, &inertia);
            let divergence = quadrature.matrix([tests.count, basis.count], |point, row, column| {
                tests.values(point)[row] * basis.gradients(point)[column][axis]
            });
            for (level, row) in levels.iter().zip(divergence.chunks(basis.count)) {
                for (speed, &value) in speeds.iter().zip(row) {
                    stiffness.add(*level, speed + axis, value);
                    stiffness.add(speed + axis, *level, -value);
                }
            }
            speeds.iter().zip(&lumped).for_each(|(node, volume)| volumes[node + axis] += volume);
        }
        pressure_mass.add_block((levels, 0), (levels, 0), 1.0, &quadrature.mass(&tests, |_| 1.0));
        levels.iter().zip(quadrature.lumped(&tests)).for_each(|(&node, volume)| volumes[node] += volume);
    }
    for border in patch.tagged(OPEN) {
        let speeds = &space.nodes(VELOCITY, border.shape())[..];
        for (test, trial, block) in friction(setting, velocity, &rule, border) {
            stiffness.add_block((speeds, test), (speeds, trial), 1.0, &block);
        }
    }

    let mut tags: Vec<u32> = (0..accounts.boundaries as u32).chain([EXACT, OPEN]).collect();
    tags.retain(|&tag| team.count(patch.tagged(tag).count() as u64) > 0);
    let mut outflows = Vec::new();
    for (tag, account) in tags.iter().filter_map(|&tag| Some((tag, accounts.of_tag(tag)?))) {
        let weights = outflow(patch, &space, tag).into_iter().enumerate();
        outflows.extend(
            weights.filter(|weight| weight.1 != 0.0).map(|(unknown, weight)| (unknown, account, weight)),
        );
    }
    let (prescribed, sources) = conditions(setting, &tags);
    let levels: Vec<usize> = space.range(PRESSURE).collect();
    Ok(Side {
        patch,
        mass: mass.finish(petsc)?,
        stiffness: stiffness.finish(petsc)?,
        volumes: space.sum(volumes),
        constraints: Constraints::new(
            setting,
            petsc,
            (patch, &space),
            prescribed,
            setting.description.conduit.slip != Slip::None,
        )?,
        loads: Loads::new(
            setting,
            Functions { patch, space: &space, multiscale: None },
            accounts.count(),
            sources,
        ),
        outflows,
        multiscale: None,
        pressure_mass: Some(pressure_mass.finish(petsc)?.part(&levels, &levels, 1)?),
        space,
    })
}

/// `tags` are those that some face has.
fn conditions(setting: &Setting, tags: &[u32]) -> ((Vec<Given>, Vec<Inflow>), Vec<Source>) {
    let (description, mut givens, mut inflows, mut sources) =
        (setting.description, Vec::new(), Vec::new(), Vec::new());
    let mut give = |key: &str, tag: u32, values: &[Property<_>]| {
        let given = |(component, value): (usize, &Property<_>)| Given {
            key: key.into(),
            tag,
            component,
            value: value.bare(),
            pressure: None,
        };
        givens.extend(values.iter().enumerate().map(given));
    };
    give("conduit", CLOSED, &vec![Property::uniform(0.0); setting.dimension]);
    description.exact.iter().for_each(|exact| give("exact.velocity", EXACT, &exact.velocity));
    for (&tag, mouth) in tags.iter().filter_map(|tag| Some((tag, Mouth::tagged(description, *tag)?))) {
        let (key, datum) = (format!("boundaries.{tag}"), description.boundaries[tag as usize].datum);
        match mouth {
            Mouth::Velocity(values) => give(&key, tag, values),
            Mouth::Rate(rate) => inflows.push(Inflow { key, tag, value: rate.bare(), is_flux: false }),
            Mouth::Flux(flux) => inflows.push(Inflow { key, tag, value: flux.bare(), is_flux: true }),
            Mouth::Pressure(value) => sources.push(Source {
                key,
                value: value.bare(),
                site: Site::Mouth(tag, datum),
                account: None,
            }),
        }
    }
    for (axis, force) in description.conduit.force.iter().flatten().enumerate() {
        let site = Site::Cells(axis, setting.density());
        sources.push(Source {
            key: format!("conduit.force.{axis}"),
            value: force.bare(),
            site,
            account: None,
        });
    }
    ((givens, inflows), sources)
}
