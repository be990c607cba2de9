//! Hashes of what a checkpoint's numbers depend on. They are part of the checkpoint format.

use fissura_case::Property;
use fissura_case::schema::free_flow::Description;
use fissura_fem::Element;
use xxhash_rust::xxh3::xxh3_64;

use crate::{FreeFlow, Layout};

fn of_numbers(numbers: &[f64]) -> u64 {
    xxh3_64(bytemuck::cast_slice(numbers))
}

fn of_properties<'b, D: 'b>(all: impl Iterator<Item = &'b Property<D>>) -> u64 {
    let hashes = all.map(|given| match given {
        Property::Formula(formula) => xxh3_64(formula.text().as_bytes()),
        _ => given.as_uniform().unwrap_or(0.0).to_bits(),
    });
    hashes.fold(0, |all, one| all.rotate_left(1) ^ one)
}

fn of_elements(Layout { case, resolution, survey, .. }: &Layout) -> u64 {
    let kind = |element: Element| {
        let face = if let Element::Weak { face_degree, .. } = element { 1 + face_degree } else { 0 };
        (10 * face + element.degree(survey.dimension) + 100 * resolution.method as usize) as f64
    };
    let mut kinds = resolution.elements().map(kind).to_vec();
    if resolution.ratios != [1; 2] || resolution.basis.is_some() {
        kinds.extend(resolution.ratios.map(f64::from));
        kinds.push(resolution.basis.map_or(-1.0, |basis| basis as usize as f64));
    }
    // A multiscale function's coefficient means another field in other rock.
    let blocks = case.description.blocks.iter().map(|blocks| &blocks.permeability);
    let rocks =
        blocks.chain([&case.description.continuum().0.permeability]).filter(|_| resolution.basis.is_some());
    of_numbers(&kinds)
        ^ of_properties(rocks.flat_map(|given| (0..3).filter_map(|axis| Some(given.along(axis)?.0))))
}

/// `weight` is the fluid's (Pa/m).
fn of_storage(description: &Description, weight: f64) -> u64 {
    let (blocks, rock) = (&description.blocks, description.continuum().0);
    let compressibilities = blocks.iter().map(|blocks| blocks.compressibility);
    let compressibilities =
        compressibilities.chain([rock.compressibility, description.fluid.compressibility]);
    let numbers: Vec<f64> = compressibilities.map(|given| given.si).chain([weight]).collect();
    let porosities = blocks.iter().flat_map(|blocks| blocks.porosity.iter().chain([&blocks.fraction]));
    of_numbers(&numbers) ^ of_properties(porosities.chain(&rock.porosity))
}

impl FreeFlow<'_> {
    /// Each with what it covers.
    pub fn fingerprints(&self) -> Vec<(&'static str, u64)> {
        let layout @ Layout { case, survey, .. } = self.layout();
        let beside = self.fine.iter().flat_map(|fine| fine.fingerprints()).fold(0, |all, own| all ^ own.1);
        vec![
            ("mesh or conduits", survey.fingerprint),
            ("elements", of_elements(layout) ^ beside),
            (
                "porosity, compressibility or weight of the fluid",
                of_storage(&case.description, survey.column.weight),
            ),
            ("time scheme", case.description.time.as_ref().map_or(0, |time| time.scheme as u64)),
        ]
    }
}
