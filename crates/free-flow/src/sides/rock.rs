//! The rock's equations (m3/s). Each node has the fractures' pressure and, if there are blocks, theirs:
//!
//! ```text
//! M = (S_f p_f, s_f) + (S_m p_m, s_m)
//! A = (K_f grad p_f, grad s_f) + (K_m grad p_m, grad s_m) + (Q, s_m - s_f)
//! ```

use fissura_algebra::add_scaled;
use fissura_fem::{Assembly, Basis, Element, Patch, Quadrature, Rule, Shape, Space};
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;

use super::constraints::Given;
use super::loads::{Site, Source};
use super::{Accounts, Block, Constraints, Functions, Loads, Multiscale, Side};
use crate::layout::{EXACT, Subgrid};
use crate::setting::{Continuum, Setting};

/// `(K grad p, grad s)` on a cell, with a weak element's stabiliser.
pub(crate) fn diffusion(
    setting: &Setting,
    element: Element,
    (cell, quadrature, basis): (Shape, &Quadrature, &Basis),
    continuum: &[Continuum],
) -> Vec<f64> {
    let mut matrix = quadrature.matrix([basis.count; 2], |point, row, column| {
        let (gradients, mobility) = (basis.gradients(point), continuum[point].mobility);
        (0..3).map(|axis| mobility[axis] * gradients[row][axis] * gradients[column][axis]).sum()
    });
    if let Some(stabiliser) = element.stabiliser(cell) {
        let count = continuum.len() as f64;
        let mobility = continuum.iter().map(|here| setting.mean(here.mobility)).sum::<f64>() / count;
        // Blocks that are not connected have no use for their faces, which then just follow the cells.
        let faint =
            1e-12 * cell.diameter().powi(2) * continuum.iter().map(|here| here.exchange).sum::<f64>() / count;
        add_scaled(
            &mut matrix,
            if mobility > 0.0 { setting.stabiliser(mobility, 1.0) } else { faint.max(1e-60) },
            &stabiliser,
        );
    }
    matrix
}

/// The matrices of a cell between its functions, row by row.
#[derive(Default)]
pub(super) struct Matrices {
    /// For each continuum.
    pub mass: Vec<Vec<f64>>,
    /// With the continua of the rows and of the columns.
    pub stiffness: Vec<Block>,
    /// Of all continua (m3).
    pub pores: f64,
}

impl Matrices {
    /// Adds the exchange of fractures and blocks, from its mass matrix between the functions of any two continua.
    pub(crate) fn add_exchange(&mut self, between: impl Fn(usize, usize) -> Vec<f64>) {
        for (test, trial, sign) in [(0, 0, 1.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 1.0)] {
            self.stiffness.push((
                test,
                trial,
                between(test, trial).into_iter().map(|entry| sign * entry).collect(),
            ));
        }
    }
}

/// For the element's own functions.
fn matrices(setting: &Setting, element: Element, on: (Shape, &Quadrature, &Basis)) -> Matrices {
    let ((_, quadrature, basis), mut matrices) = (on, Matrices::default());
    for own in 0..setting.continua() {
        let continuum = quadrature.sample(|point| setting.continuum(own, point));
        matrices.mass.push(quadrature.mass(basis, |point| continuum[point].storage));
        matrices.stiffness.push((own, own, diffusion(setting, element, on, &continuum)));
        if own > 0 {
            let exchange = quadrature.mass(basis, |point| continuum[point].exchange);
            matrices.add_exchange(|_, _| exchange.clone());
        }
        let pores = quadrature.weights.iter().zip(&continuum).map(|(weight, here)| weight * here.porosity);
        matrices.pores += pores.sum::<f64>();
    }
    matrices
}

/// Also returns this rank's pore volume. Collective.
pub(crate) fn rock<'a>(
    setting: &Setting,
    petsc: &'a Petsc,
    team: &'a Communicator,
    (patch, subgrid): (&'a Patch, &'a Subgrid),
    accounts: Accounts,
) -> Result<(Side<'a>, f64), Failure> {
    let element = setting.resolution.elements()[2];
    let space = Space::new(team, patch.cells(), &[(element, setting.continua())]);
    let rule = Rule::new(2 * element.degree(patch.dimension) + 1);
    let (mut mass, mut stiffness) = (Assembly::new(&space, &space), Assembly::new(&space, &space));
    let (mut volumes, mut pores) = (vec![0.0; space.local()], 0.0);
    let mut multiscale = setting.resolution.basis.map(|kind| Multiscale::new(subgrid, kind));
    for cell in patch.cells() {
        let (quadrature, nodes) = (rule.on(cell), &space.nodes(0, cell)[..]);
        let basis = element.basis(cell, &quadrature.offsets);
        let matrices = match &mut multiscale {
            Some(multiscale) => multiscale.add(setting, cell),
            None => matrices(setting, element, (cell, &quadrature, &basis)),
        };
        let lumped = quadrature.lumped(&basis);
        for (own, block) in matrices.mass.iter().enumerate() {
            mass.add_block((nodes, own), (nodes, own), 1.0, block);
            nodes.iter().zip(&lumped).for_each(|(node, volume)| volumes[node + own] += volume);
        }
        for (test, trial, block) in &matrices.stiffness {
            stiffness.add_block((nodes, *test), (nodes, *trial), 1.0, block);
        }
        pores += matrices.pores;
    }
    let (givens, sources) = conditions(setting, accounts);
    let side = Side {
        patch,
        mass: mass.finish(petsc)?,
        stiffness: stiffness.finish(petsc)?,
        volumes: space.sum(volumes),
        constraints: Constraints::new(setting, petsc, (patch, &space), (givens, Vec::new()), true)?,
        loads: Loads::new(
            setting,
            Functions { patch, space: &space, multiscale: multiscale.as_ref() },
            accounts.count(),
            sources,
        ),
        outflows: Vec::new(),
        pressure_mass: None,
        multiscale,
        space,
    };
    Ok((side, pores))
}

fn conditions(setting: &Setting, accounts: Accounts) -> (Vec<Given>, Vec<Source>) {
    let (description, mut givens, mut sources) = (setting.description, Vec::new(), Vec::new());
    let ((rock, table), blocks) = (description.continuum(), description.blocks.first());
    let inner = [
        (table, rock.source.as_ref(), Site::Cells(0, 1.0)),
        ("blocks.0", blocks.and_then(|blocks| blocks.source.as_ref()), Site::Blocks),
    ];
    for (table, value, site) in inner {
        let account = Some(accounts.sources());
        sources.extend(value.map(|value| Source {
            key: format!("{table}.source"),
            value: value.bare(),
            site,
            account,
        }));
    }
    let exact = description.exact.iter().map(|exact| {
        ("exact".into(), EXACT, [Some(&exact.fracture_pressure), exact.block_pressure.as_ref()], None)
    });
    let entries = (0..).zip(&description.boundaries).map(|(tag, entry)| {
        let pressures = [entry.pressure.as_ref(), entry.block_pressure.as_ref().or(entry.pressure.as_ref())];
        (format!("boundaries.{tag}"), tag, pressures, entry.datum)
    });
    let flowing = 1 + usize::from(blocks.is_some_and(|blocks| blocks.connected));
    for (key, tag, pressures, datum) in exact.chain(entries) {
        for (component, value) in pressures.into_iter().enumerate().take(flowing) {
            givens.extend(value.map(|value| Given {
                key: String::clone(&key),
                tag,
                component,
                value: value.bare(),
                pressure: Some(datum),
            }));
        }
    }
    for (tag, entry) in (0..).zip(&description.boundaries) {
        let (key, account) = (format!("boundaries.{tag}.flux"), Some(tag as usize));
        sources.extend(entry.flux.as_ref().map(|flux| Source {
            key,
            value: flux.bare(),
            site: Site::Faces(tag),
            account,
        }));
    }
    (givens, sources)
}
